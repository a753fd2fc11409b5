"""ALFRED's real-time periods: a row for each value, with the first and last day that it stood."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrolens.tasks.readers import limits
from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Grid, Reading
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.numbers import is_missing, read_numbers
from macrolens.tasks.readers.observations import Series, frequency_of, groups
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.tables import triangle

_START, _END = ("realtimestart", "realtimestartdate"), ("realtimeend", "realtimeenddate")
_PERIOD = ("periodstartdate", "observationdate", "date")


def read_reply(document: dict[str, list[dict[str, str]]], reading: Reading) -> Parsed | None:
    fields = ["date", "realtime_start", "realtime_end", "value"]
    rows = [[str(row.get(field, "")) for field in fields] for row in document["observations"]]
    return read_real_time_periods([Grid.of(reading, [fields, *rows], range(len(rows) + 1))])


def read_real_time_periods(grids: list[Grid]) -> Parsed | None:
    found = (grid.find(lambda names: names & {*_START} and names & {*_PERIOD}) for grid in grids)
    if (table := next(filter(None, found), None)) is None:
        return None
    roles = [table.column(*names) for names in (_PERIOD, _START, _END, headings("series"))]
    period, start, end, key = (table.cells[:, c] if c is not None else None for c in roles)
    others = [column for column, name in enumerate(table.header) if name and column not in roles]
    if period is None or start is None or len(others) != 1 or len(set(start)) < 2:
        return None
    table.check_widths()
    title = "" if table.folded[others[0]] in headings("value") else table.header[others[0]]
    days, starts = (read_dates(cells, table.reading, table.fail).days for cells in (period, start))
    ends = np.full(len(table), np.datetime64("9999-12-31"))
    closed = [] if end is None else [not is_missing(day) and "9999" not in day for day in end]
    if len(set(days)) == len(days) and (end is None or any(closed)):
        return None  # first releases alone never stood together, and make no vintage
    if end is not None and any(closed):
        ends[closed] = read_dates(end[closed], table.reading, table.reading.fail).days
    values, editions, cells = read_numbers(table, others)[:, 0], [], 0
    for rows in groups(names := np.full(len(table), title) if key is None else key):
        frequency, releases = frequency_of(days[rows]), pd.Series(starts[rows])
        rows = rows[np.lexsort((starts[rows], days[rows]))]
        for day in releases.groupby(releases.dt.to_period("M")).max().to_numpy("datetime64[D]"):
            standing = rows[(starts[rows] <= day) & (day <= ends[rows])]
            standing = standing[~pd.Index(days[standing]).duplicated(keep="last")]
            if len(standing := standing[~np.isnan(values[standing])]):
                cells += len(standing)
                limits.check(table.reading.name, cells, limits.CELLS, "values in its vintages")
                name = f"{names[rows[0]]}, {day}"
                editions.append(Series("", name, frequency, days[standing], values[standing]))
    parsed = triangle.as_vintages(editions, table.reading, sure=True)
    return parsed and replace(parsed, layout=triangle.LOG)
