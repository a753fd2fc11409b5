"""A table of series: wide with periods down or across, or long; of one country or many."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from macrolens.models.codes import CODE_NAMES
from macrolens.models.errors import InputError
from macrolens.tasks.readers import header
from macrolens.tasks.readers.dates import Dates, Fail, read_dates, stamp
from macrolens.tasks.readers.grid import Grid, fold, some
from macrolens.tasks.readers.naming import country_codes, headings, is_country
from macrolens.tasks.readers.numbers import is_missing, is_number, read_numbers
from macrolens.tasks.readers.observations import Series, calendar, frequency_of, groups, within

Facts = dict[str, dict[str, object]]


@dataclass(frozen=True)
class Table:
    layout: str  # wide or long
    grid: Grid
    series: list[Series]
    facts: Facts = field(default_factory=dict)  # code, group, description and source, by series
    time: str = ""  # the heading of the periods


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
    code = re.fullmatch(r"(\d)([.,]0*)?", cell)
    if not code or int(code[1]) not in CODE_NAMES:
        raise table.error(
            row, f"'{cell}' is not a transformation code. Give {name} one from 1 to 7."
        )
    return int(code[1])


def _read_down(table: Grid, time: int) -> Table:
    table = header.with_whole_periods(table, time)
    table, above = _dated_rows(table, time)

    def fail(index: int, problem: str) -> InputError:
        return table.error(table.rows[index], problem)

    keys = [time, *_columns(table, "country", "series", "time", "quarter", "month", "day")]
    name = _text_column(table, "series")
    value = table.column(*headings("value"))
    columns = [value] if name is not None and value is not None else _value_columns(table, keys)
    dates = read_dates(table.cells[:, time], table.source, fail, mixed=name is not None)
    values = read_numbers(table, columns)
    if name is not None:
        found = _long_series(table, name, columns, dates, values, fail)
        return Table("long", table, found, _column_facts(table, name), table.header[time])
    if len(dates.days) == 1 and dates.stated[0] == "D":
        raise fail(0, "one date does not show the frequency. Write it like 2024-03 or 2024Q1.")
    countries, found = _countries(table), []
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
    countries, names = _countries(table), _filled(table, name)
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

    _check_named(table, list(range(columns[0], len(table.header))))
    # Headings between the series have no values.
    table = table.take((table.cells[:, columns] != "").any(axis=1))
    if not len(table):
        return Table("wide", table, [])
    dates = read_dates(np.array(table.header, dtype=object)[columns], table.source, fail)
    dated = calendar(dates, fail, ordered=True)
    values = read_numbers(table, columns)
    name = _text_column(table, "series")
    if name is None:
        others = [c for c in range(columns[0]) if c not in _columns(table, "country")]
        name = next((column for column in others if _is_text(table.cells[:, column])), None)
    names = np.full(len(table), "value", dtype=object) if name is None else _filled(table, name)
    countries = _countries(table)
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


def _dated_rows(table: Grid, time: int) -> tuple[Grid, Grid]:
    """The rows of data, and those between them and the header. Totals and notes are dropped."""
    labels = table.cells[:, time]
    start, end = 0, len(table)
    while start < end and not stamp(labels[start]) and not _is_data(table, start, time):
        start += 1
    while end > start and _is_summary(table, end - 1, time):
        end -= 1
    if end < len(table):
        table.source.note(f"Row {table.rows[end]} and any below it have no date, and are left out.")
    data = table.take(slice(start, end)).body()
    undated = [
        index
        for index in np.flatnonzero([is_missing(label) for label in data.cells[:, time]])
        # The first cell may be a row number.
        if all(is_missing(cell) for cell in data.cells[index, int(time > 0) :])
    ]
    return data.take(np.delete(np.arange(len(data)), undated)), table.take(slice(start))


def _is_data(table: Grid, index: int, time: int) -> bool:
    """Whether a row without a readable date holds values, and so must not be passed over."""
    label = table.cells[index, time]
    others = [cell for cell in np.delete(table.cells[index], time) if cell]
    return not header.fact_role(label) and 2 * sum(map(is_number, others)) > len(others)


def _is_summary(table: Grid, index: int, time: int) -> bool:
    label = table.cells[index, time]
    if table.rows[index] == table.open_row and table.widths[index] <= time + 1:
        return " " in table.cells[index, 0] and not stamp(label)
    if stamp(label):
        return False
    if not _is_data(table, index, time):
        return bool(re.search(r"[^\W\d]{4}", " ".join(table.cells[index])))
    words = [*table.cells[index, :time], label]
    return any(fold(word) in headings("summary") for word in words)


def _columns(table: Grid, *roles: str) -> list[int]:
    names = {name for role in roles for name in headings(role)}
    return [column for column, name in enumerate(table.folded) if name in names]


def _text_column(table: Grid, role: str) -> int | None:
    """The column with this role. One of numbers is a series that happens to have the name."""
    columns = (table.column(name) for name in headings(role))
    return next((c for c in columns if c is not None and _is_text(table.cells[:, c])), None)


def _is_text(cells: np.ndarray) -> bool:
    """Whether a column is mostly words or dates. A few words among numbers are faults in them."""
    if all(map(_is_plain, cells[-3:])):
        return False
    filled = [cell for cell in cells[:: max(len(cells) // 200, 1)] if not is_missing(cell)]
    numeric = sum(
        is_number(cell) or (bool(re.match(r"\W*\d[^a-zA-Z]*( \w+)?$", cell)) and not stamp(cell))
        for cell in filled
    )
    return 2 * numeric < len(filled)


def _is_plain(cell: str) -> bool:
    return cell.lstrip("-").replace(".", "", 1).isdigit()


def _value_columns(table: Grid, keys: list[int]) -> list[int]:
    columns, words = [], []
    for column, name in enumerate(table.header):
        cells = table.cells[:, column]
        is_index = column == 0 and table.folded[0] in ("", *headings("row_number"))
        if is_index and all(cell.isdigit() for cell in cells) and (not name or _counts(cells)):
            continue
        if column == keys[0] or (column in keys and not _is_series(table, column)):
            continue
        if _is_text(cells):
            words += [name] if name else []
        elif name or (cells != "").any():
            columns.append(column)
    if words:
        table.source.note(f"Left out, as they hold text: {some(words)}.")
    if not columns:
        raise table.error(table.header_row, "no column beside the periods holds numbers.")
    _check_named(table, columns)
    name, count = Counter(table.header[column] for column in columns).most_common(1)[0]
    if count > 1:
        raise table.error(
            table.header_row, f"{count} columns are named '{name}'. Rename or remove one."
        )
    return columns


def _is_series(table: Grid, column: int) -> bool:
    """A column such as `area` or `indicator` is a series where it holds numbers."""
    return column not in _columns(table, "time", "quarter", "month", "day") and not _is_text(
        table.cells[:, column]
    )


def _counts(cells: np.ndarray) -> bool:
    return bool((np.abs(np.diff(cells.astype(float))) == 1).all())


def _check_named(table: Grid, columns: list[int]) -> None:
    for column in columns:
        if not table.header[column] and (filled := table.cells[:, column] != "").any():
            raise table.error(
                table.rows[filled.argmax()],
                f"column {column + 1} has the value '{table.cells[filled.argmax(), column]}' but "
                "no name. The header lacks a name, or the row has a separator too many.",
            )


def _filled(table: Grid, column: int) -> np.ndarray:
    cells = table.cells[:, column]
    if (empty := cells == "").any():
        raise table.error(
            table.rows[empty.argmax()], f"{table.title(column)} is empty. Fill it in."
        )
    return cells


def _countries(table: Grid) -> np.ndarray:
    column = _text_column(table, "country")
    if column is None:
        return np.full(len(table), "", dtype=object)
    return country_codes(_filled(table, column))


def _row_facts(above: Grid, time: int, columns: list[int]) -> Facts:
    """What rows such as `Transform:` say of each column."""
    facts: Facts = {above.header[column]: {} for column in columns}
    for row, number in zip(above.cells, above.rows, strict=True):
        role = header.fact_role(row[time])
        if role is None and [fold(cell) for cell in row] != above.folded:
            above.source.note(f"Row {number} has no date, and is left out.")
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
            raise table.grid.source.error(f"{some(same)} are all the series '{name}'. Keep one.")
    facts = {names.get(name, name): known for name, known in table.facts.items()}
    return replace(table, series=series, facts=facts)
