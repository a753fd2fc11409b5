"""What every reader returns."""

from dataclasses import dataclass, field

import pandas as pd

# `country` is ISO-2 (or an aggregate such as XM or WORLD), and "" where a file names none.
# `frequency` is D, W, M, Q or Y. `period` is text: 2024-03-15 (D and W), 2024-03, 2024Q1, 2024.
# Missing values have no row. A file that holds many vintages (a triangle) adds the column
# `vintage`, YYYY-MM, and gives a series' whole history in each vintage that has that series.
# A file with years such as 2023-24 adds the column `fiscal`, and has them as 2023.
OBSERVATIONS = ["country", "series", "frequency", "period", "value"]
# `code` is the publisher's transformation code, 1 to 7. All but `series` may be missing.
SERIES = ["series", "code", "group", "description", "source"]
# `start` and `end` read 2008-09; `end` is missing while an episode lasts. `kind` is systemic or
# residual.
EPISODES = ["country", "event", "kind", "start", "end", "banking", "domestic"]


@dataclass(frozen=True)
class Parsed:
    """One file's content, in long form."""

    layout: str  # such as fred_md, fred_appendix, esrb, bis_bulk, wide, long
    dataset: str | None = None  # the dataset that the layout belongs to; None for a user's table
    vintage: str | None = None  # YYYY-MM, where the file's name or content states it
    observations: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=OBSERVATIONS))
    series: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SERIES))
    episodes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=EPISODES))
    notes: tuple[str, ...] = ()  # what the reader decided or skipped, for the user to see
    arrangement: str = ""  # where the periods and the names were found, in words
    corrections: tuple[str, ...] = ()  # what the first release got wrong in such a file
