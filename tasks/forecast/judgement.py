"""An analyst's own forecasts, from a table of target, horizon, origin and forecast."""

from pathlib import Path

import pandas as pd

from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.errors import unknown
from macrolens.tasks.readers.containers import open_file
from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Grid, Reading, find_table
from macrolens.tasks.readers.numbers import read_numbers

COLUMNS = ("target", "horizon", "origin", "forecast")


def read_judgement(path: Path, study: ForecastStudy) -> pd.DataFrame:
    reading, sheets = open_file(path, Reading(path.name))
    grids = [each for each in sheets if isinstance(each, Grid)] if isinstance(sheets, list) else []
    if (found := find_table(grids, set(COLUMNS).issubset)) is None:
        raise reading.error(f"it needs a header with the columns {', '.join(COLUMNS)}.")
    table = found.body()
    target, horizon, origin, forecast = map(table.folded.index, COLUMNS)
    dates = read_dates(table.cells[:, origin], reading, table.fail)
    names = {name.casefold(): name for name in study.targets}
    rows = pd.DataFrame(
        {
            "target": [names.get(name.casefold(), name) for name in table.cells[:, target]],
            "horizon": read_numbers(table, [horizon])[:, 0],
            "origin": pd.DatetimeIndex(dates.days).to_period(study.data.frequency).astype(str),
            "forecast": read_numbers(table, [forecast])[:, 0],
        }
    )
    repeated = rows.duplicated(list(COLUMNS[:3]))
    for place, (row, again) in enumerate(zip(rows.itertuples(), repeated, strict=True)):
        if row.target not in study.targets:
            raise table.fail(place, str(unknown("target", row.target, study.targets)))
        if not (row.horizon >= 1 and row.horizon % 1 == 0):
            raise table.fail(place, "the horizon must be a whole number of periods, from 1.")
        if again:
            raise table.fail(place, "an earlier row has this target, horizon and origin. Keep one.")
    return rows
