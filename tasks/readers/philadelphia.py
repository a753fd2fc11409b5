"""The Philadelphia Fed's vintages of GDP, and its survey's probabilities of a fall in GDP."""

import re

import numpy as np

from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Grid, find_table
from macrolens.tasks.readers.numbers import read_numbers
from macrolens.tasks.readers.observations import Facts, Series, as_parsed, calendar, with_values
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.tables.triangle import split_heading

_COLUMN = re.compile(r"routput\d\d(m(0?[1-9]|1[0-2])|q[1-4])")
_SOURCE = "Federal Reserve Bank of Philadelphia"


def read_gdp_vintages(grids: list[Grid]) -> Parsed | None:
    """routputMvQd.xlsx, with a row for each quarter and a column for each vintage."""
    if (table := find_table(grids, lambda names: any(map(_COLUMN.fullmatch, names)))) is None:
        return None
    table = table.body()
    columns = [index for index, name in enumerate(table.folded) if _COLUMN.fullmatch(name)]
    vintages = [_vintage(table.folded[index]) for index in columns]
    if len(set(vintages)) < len(vintages):
        twice = next(i for i, v in zip(columns, vintages, strict=True) if vintages.count(v) > 1)
        raise table.error(f"{table.title(twice)} is a duplicate. Remove it.")
    dated = zip(_series(table, table.cells[:, 0], columns), vintages, strict=True)
    series = [edition._replace(name="ROUTPUT", vintage=vintage) for edition, vintage in dated]
    series = with_values(series, table.reading)
    table.reading.note(
        "Each vintage was taken in mid-month, and is dated to the month before. That can be a few "
        "days too early, or weeks after a government shutdown."
    )
    facts = {"code": 5, "group": "National accounts", "description": "Real GDP", "source": _SOURCE}
    return as_parsed("gdp_vintages", "gdp_vintages", None, series, {"ROUTPUT": facts})


def read_probabilities(grids: list[Grid]) -> Parsed | None:
    """The sheet RECESS of prob.xlsx: the forecasters' mean probability, in per cent."""
    if (table := find_table(grids, {"year", "quarter", "recess1"}.issubset)) is None:
        return None
    table = table.body()
    periods = table.cells_of("year") + "Q" + table.cells_of("quarter")
    columns = [index for index, name in enumerate(table.folded) if re.fullmatch(r"recess\d", name)]
    series = with_values(_series(table, periods, columns), table.reading)
    if len(grids) > 1:
        table.reading.note("Only the probabilities of a fall in GDP are read, from RECESS.")
    label = "Probability of a fall in GDP at horizon {}, per cent"
    facts: Facts = {
        each.name: {"description": label.format(each.name[-1]), "source": _SOURCE}
        for each in series
    }
    # A survey comes out in its quarter's second month.
    vintage = str(np.datetime64(max(each.days[-1] for each in series), "M") + 1)
    return as_parsed("spf_probabilities", "spf", vintage, series, facts)


def _series(table: Grid, periods: np.ndarray, columns: list[int]) -> list[Series]:
    dated = calendar(read_dates(periods, table.reading, table.fail), table.fail)
    pairs = zip(columns, read_numbers(table, columns).T, strict=True)
    return [dated.series("", table.folded[c].upper(), values, exact=True) for c, values in pairs]


def _vintage(heading: str) -> str:
    """The month before a column was taken. A quarterly one is taken in the quarter's middle."""
    year, kind, number = re.split("([mq])", split_heading(heading)[1])
    month = int(number) if kind == "m" else 3 * int(number) - 1
    return str(np.datetime64(f"{year}-{month:02}") - 1)
