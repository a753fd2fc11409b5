"""The archives of two published GDP nowcasts: the Atlanta Fed's GDPNow and the New York Fed's.

Each becomes a triangle. A month's vintage holds the last forecast of each quarter made by its end.
"""

import re

import numpy as np
import pandas as pd

from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Grid, find_table
from macrolens.tasks.readers.numbers import read_numbers
from macrolens.tasks.readers.observations import period_texts, series_table
from macrolens.tasks.readers.parsed import Parsed

_GDPNOW = ("forecastdate", "quarterbeingforecasted", "gdpnowcast")
_QUARTER = re.compile(r"\d{4}q[1-4]")
_SERIES = "gdp_growth"


def read_gdpnow(grids: list[Grid]) -> Parsed | None:
    """A row for each forecast, with its date and its quarter."""
    found = [grid.find(set(_GDPNOW).issubset) for grid in grids]
    forecasts = []
    for table in (each.body() for each in found if each is not None):
        made, quarters = (_days(table, name) for name in _GDPNOW[:2])
        values = read_numbers(table, [table.folded.index(_GDPNOW[2])])[:, 0]
        forecasts.append(_forecasts(made, quarters, values))
    if not forecasts:
        return None
    return _parsed(pd.concat(forecasts), "gdpnow", "Federal Reserve Bank of Atlanta", table)


def read_new_york_fed(grids: list[Grid]) -> Parsed | None:
    """The sheet with a row for each week and a column for each quarter."""
    if not any("New York Fed" in cell for grid in grids for cell in grid.cells[:8, :3].ravel()):
        return None
    if (table := find_table(grids, _has_quarters)) is None:
        return None
    table = table.body()
    columns = [index for index, name in enumerate(table.folded) if _QUARTER.fullmatch(name)]
    quarters = pd.PeriodIndex([table.folded[index] for index in columns], freq="Q").start_time
    forecasts = _forecasts(
        np.repeat(_days(table, "forecastdate"), len(columns)),
        np.tile(quarters.to_numpy(), len(table)),
        read_numbers(table, columns).ravel(),
    )
    table.reading.note(
        "Forecasts of quarters before 2016, and those dated from October 2021 to August 2023, "
        "were reconstructed or made public only afterwards."
    )
    return _parsed(forecasts, "nyfed_nowcast", "Federal Reserve Bank of New York", table)


def _has_quarters(names: set[str]) -> bool:
    return "forecastdate" in names and any(map(_QUARTER.fullmatch, names))


def _days(table: Grid, heading: str) -> np.ndarray:
    return read_dates(table.cells_of(heading), table.reading, table.fail).days


def _forecasts(made: np.ndarray, quarters: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    dated = {"vintage": period_texts(made, "M"), "period": period_texts(quarters, "Q")}
    return pd.DataFrame({"made": made, "value": values, **dated}).dropna()


def _parsed(forecasts: pd.DataFrame, dataset: str, source: str, table: Grid) -> Parsed:
    if forecasts.empty:
        raise table.error("there are no forecasts below the header.")
    last = forecasts.sort_values("made", kind="stable").groupby(["vintage", "period"]).last()
    rows = last["value"].unstack().ffill().stack().dropna().reset_index(name="value")
    rows = rows[["value", "vintage", "period"]]
    observations = rows.assign(country="", series=_SERIES, frequency="Q")
    facts = {"code": 1, "description": "Nowcast of GDP growth, annualised", "source": source}
    return Parsed(dataset, dataset, None, observations, series_table({_SERIES: facts}))
