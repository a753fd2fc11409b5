"""The group and the description of each series in a snapshot."""

from collections.abc import Sequence

import pandas as pd

from macrolens.tasks.store.cache import Checked
from macrolens.tasks.store.catalogue import known_descriptions, known_groups


def described(part: Checked, appendices: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The series of all its vintages. The file's words prevail, then an appendix's."""
    snapshot, series = part.snapshot, part.whole("series")
    known = {
        "group": known_groups(snapshot.layout),
        "description": known_descriptions(snapshot.dataset, snapshot.layout),
    }
    names = series["series"].str.upper().tolist()
    for column, ours in known.items():
        words: dict[str, str] = {}
        for source in (ours, *(by_series(table, column) for table in appendices)):
            # An appendix and its data can differ in letter case.
            words |= {name.upper(): text for name, text in source.items()}
        own = zip(names, series[column].tolist(), strict=True)
        found = [text if isinstance(text, str) else words.get(name) for name, text in own]
        series[column] = pd.array(found, "str")
    return series


def by_series(series: pd.DataFrame, column: str) -> dict:
    known = series[column].notna().to_numpy()
    return dict(zip(series["series"][known].tolist(), series[column][known].tolist(), strict=True))
