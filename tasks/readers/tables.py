"""A table of series: wide with periods down or across, or long; of one country or many."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from macrolens.models.data.codes import CODE_NAMES
from macrolens.models.errors import InputError
from macrolens.tasks.readers import header, roles
from macrolens.tasks.readers.dates import Dates, Fail, read_dates
from macrolens.tasks.readers.grid import Grid, fold, some
from macrolens.tasks.readers.naming import country_codes, headings, is_country
from macrolens.tasks.readers.numbers import is_missing, is_number, read_numbers, whole_number
from macrolens.tasks.readers.observations import Series, calendar, frequency_of, groups, within

Facts = dict[str, dict[str, object]]


@dataclass(frozen=True)
class Table:
    layout: str  # wide or long
    grid: Grid
    series: list[Series]
    facts: Facts = field(default_factory=dict)  # code, group, description and source, by series
    time: str = ""  # the heading of the periods or, where they run across, of the names


def read_table(grid: Grid) -> Table | None:
    """The table in `grid`, or None if it has no periods."""
    if down := header.find_named_dates(grid):
        return _read_down(*down)
    if across := header.find_periods_across(grid):
        return _read_across(*across)
    if down := header.find_unnamed_dates(grid):
        return _read_down(*down)
    return None


def read_code(cell: str, table: Grid, row: int, name: str) -> int:
    code = whole_number(cell)
    if code is None or code not in CODE_NAMES:
        raise table.error(
            row, f"'{cell}' is not a transformation code. Give {name} one from 1 to 7."
        )
    return code


def _read_down(table: Grid, time: int) -> Table:
    table = header.with_whole_periods(table, time)
    table, above = header.dated_rows(table, time)

    def fail(index: int, problem: str) -> InputError:
        return table.error(table.rows[index], problem)

    keys = [time, *roles.with_role(table, "country", "series", "time", "quarter", "month", "day")]
    name = roles.series_column(table, time)
    value = table.column(*headings("value"))
    columns = (
        [value] if name is not None and value is not None else roles.value_columns(table, keys)
    )
    dates = read_dates(
        table.cells[:, time],
        table.reading,
        fail,
        mixed=name is not None,
        daily=table.folded[time] != "sasdate",
    )
    values = read_numbers(table, columns)
    if name is not None:
        found = _long_series(table, name, columns, dates, values, fail)
        return Table("long", table, found, _column_facts(table, name), table.header[time])
    if len(dates.days) == 1 and dates.stated[0] == "D":
        raise fail(0, "one date does not show the frequency. Write it like 2024-03 or 2024Q1.")
    countries, found = roles.countries_of(table), []
    for rows in groups(countries):
        lone = frequency_of(dates.days) if len(rows) == 1 else "D"
        dated = calendar(dates.take(rows), within(rows, fail), ordered=True, lone=lone)
        for column, own in zip(columns, values[rows].T, strict=True):
            found.append(dated.series(countries[rows[0]], table.header[column], own))
    return Table("wide", table, found, _row_facts(above, time, columns), table.header[time])


def _long_series(
    table: Grid, name: int, columns: list[int], dates: Dates, values: np.ndarray, fail: Fail
) -> list[Series]:
    """A row for each series and period. Its value is in one column, or in one per country."""
    countries, names = roles.countries_of(table), roles.filled_cells(table, name)
    titles = [table.header[column] for column in columns]
    if len(columns) > 1 and (countries[0] or not all(is_country(title) for title in titles)):
        raise table.error(
            table.header_row,
            f"the values may be in any of {some(titles)}. Name their column 'value'.",
        )
    found, lone = [], frequency_of(dates.days)
    for rows in groups(countries, names):
        dated = calendar(dates.take(rows), within(rows, fail), lone=lone)
        owners = country_codes(titles) if len(columns) > 1 else countries[rows[:1]]
        for country, own in zip(owners, values[rows].T, strict=True):
            found.append(dated.series(country, names[rows[0]], own))
    return found


def _read_across(table: Grid, columns: list[int]) -> Table:
    table = table.body()

    def fail(index: int, problem: str) -> InputError:
        return table.error(table.header_row, f"in column {columns[index] + 1}, {problem}")

    roles.check_named(table, list(range(columns[0], len(table.header))))
    # Rows of units, and headings between the series, have no values.
    table = table.take(np.array([any(map(is_number, row)) for row in table.cells[:, columns]]))
    if not len(table):
        return Table("wide", table, [])
    dates = read_dates(np.array(table.header, dtype=object)[columns], table.reading, fail)
    dated = calendar(dates, fail, ordered=True)
    values = read_numbers(table, columns)
    name = roles.text_column(table, "series")
    if name is None:
        taken = {*columns, *roles.with_role(table, "country")}
        others = [column for column in range(len(table.header)) if column not in taken]
        name = next((column for column in others if roles.is_text(table.cells[:, column])), None)
    names = (
        np.full(len(table), "value", dtype=object)
        if name is None
        else roles.filled_cells(table, name)
    )
    countries = roles.countries_of(table)
    for rows in groups(countries, names):
        if len(rows) > 1:
            raise table.error(
                table.rows[rows[1]],
                f"the series '{names[rows[0]]}' is also in row {table.rows[rows[0]]}. "
                "Rename or remove one.",
            )
    found = [dated.series(*each) for each in zip(countries, names, values, strict=True)]
    if name is None:
        return Table("wide", table, found)
    return Table("wide", table, found, _column_facts(table, name), table.header[name])


def _row_facts(above: Grid, time: int, columns: list[int]) -> Facts:
    """What rows such as `Transform:` say of each column."""
    facts: Facts = {above.header[column]: {} for column in columns}
    for row, number in zip(above.cells, above.rows, strict=True):
        role = header.fact_role(row[time])
        if role is None and fold(row[time]) != above.folded[time]:
            above.reading.note(f"Row {number} has no date, and is left out.")
        for column in columns:
            name = above.header[column]
            if role not in (None, "ignored") and not is_missing(cell := row[column]):
                facts[name][str(role)] = (
                    read_code(cell, above, number, name) if role == "code" else cell
                )
    return facts


def _column_facts(table: Grid, name: int) -> Facts:
    """What columns such as `source` say of each series, in its first row."""
    facts: Facts = {}
    columns = {role: table.column(*headings(role)) for role in header.FACT_ROLES[:-1]}
    for first, *_ in groups(table.cells[:, name]):
        series = table.cells[first, name]
        facts[series] = {
            role: read_code(cell, table, table.rows[first], series) if role == "code" else cell
            for role, column in columns.items()
            if column not in (None, name) and not is_missing(cell := table.cells[first, column])
        }
    return facts


def renamed(table: Table, names: dict[str, str]) -> Table:
    """The table with each series in `names` under its new name."""
    series = [each._replace(name=names.get(each.name, each.name)) for each in table.series]
    for (_, name), count in Counter(each[:2] for each in series).most_common(1):
        if count > 1:
            same = dict.fromkeys(s.name for s in table.series if names.get(s.name, s.name) == name)
            raise table.grid.reading.error(f"{some(same)} are all the series '{name}'. Keep one.")
    facts = {names.get(name, name): known for name, known in table.facts.items()}
    return replace(table, series=series, facts=facts)
