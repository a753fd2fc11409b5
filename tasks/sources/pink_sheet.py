"""The World Bank's monthly commodity prices: titles, a row of names, units, then 1960M01 on."""

from pathlib import Path

import pandas as pd
from python_calamine import CalamineError

from macrolens.tasks.readers.parsed import OBSERVATIONS
from macrolens.tasks.sources.client import FetchError


def read_pink_sheet(path: Path, sheet: str, names: dict[str, str]) -> pd.DataFrame:
    """The observations of the columns in `names`, for the country WORLD."""
    try:
        grid = pd.read_excel(path, sheet, header=None, dtype=str, engine="calamine")
    except (CalamineError, ValueError) as error:
        raise FetchError(f"The sheet '{sheet}' of {path.name} cannot be read: {error}.") from None
    grid = grid.apply(lambda column: column.str.strip())
    parts = [pd.DataFrame(columns=OBSERVATIONS).astype({"value": float})]
    for heading, name in names.items():
        for column in grid.columns[grid.eq(heading).any()][:1]:
            rows = grid[grid[0].str.fullmatch(r"\d{4}M\d\d", na=False)]
            values = pd.to_numeric(rows[column], errors="coerce")
            content = ["WORLD", name, "M", rows[0].str.replace("M", "-"), values]
            parts.append(pd.DataFrame(dict(zip(OBSERVATIONS, content, strict=True))).dropna())
    return pd.concat(parts, ignore_index=True)
