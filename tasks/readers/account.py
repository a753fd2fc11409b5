"""What the reader understood of a file, for the user to check against it."""

from collections.abc import Iterator

import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES
from macrolens.tasks.readers.grid import some
from macrolens.tasks.readers.parsed import Parsed

_SERIES, _VALUES = 3, 3  # how many of each frequency's series, and of their last values, are shown


def account(parsed: Parsed) -> list[str]:
    """The layout, each frequency's span, and some last values. The notes say what is left out."""
    is_plain = parsed.layout in ("wide", "long") and parsed.arrangement
    first, *tables = parsed.arrangement.split("\n")
    layout = "; ".join(filter(None, ("" if is_plain else parsed.layout, first)))
    lines = [f"Layout: {layout}.", *(f"  {each}" for each in tables)]
    rows = parsed.observations
    if "vintage" in rows:
        rows = rows[rows["vintage"] == rows["vintage"].max()]
    if len(countries := sorted(set(rows["country"].unique()) - {""})):
        lines.append(f"Countries: {some(countries, 12)}.")
    for frequency, word in FREQUENCY_NAMES.items():
        if len(own := rows[rows["frequency"] == frequency]):
            span = f"{own['period'].min()} to {own['period'].max()}"
            lines.append(f"{word.capitalize()}: {own['series'].nunique()} series, {span}.")
            lines += _last_values(own)
    return lines


def _last_values(rows: pd.DataFrame) -> Iterator[str]:
    names = rows[["country", "series"]].drop_duplicates()
    # The last series is shown too, as a table that is misread is most often so at its far end.
    for country, name in pd.concat([names[: _SERIES - 1], names[_SERIES - 1 :][-1:]]).to_numpy():
        own = rows[(rows["series"] == name) & (rows["country"] == country)].sort_values("period")
        last = (f"{row.value:.10g} in {row.period}" for row in own[-_VALUES:].itertuples())
        yield f"  {f'{country} {name}'.strip()} ends with {', '.join(last)}"
