"""A table whose periods run across, with a row for each series."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from macrolens.models.errors import InputError
from macrolens.tasks.readers.dates import Dates, read_dates
from macrolens.tasks.readers.grid import Grid, tidy
from macrolens.tasks.readers.naming import has_word
from macrolens.tasks.readers.numbers import (
    is_missing,
    is_number,
    is_value,
    on_one_scale,
    read_numbers,
)
from macrolens.tasks.readers.observations import groups, within
from macrolens.tasks.readers.periods import is_half_year, resembles_period, stamp
from macrolens.tasks.readers.tables import keys, projections, roles
from macrolens.tasks.readers.tables.axes import Axis
from macrolens.tasks.readers.tables.cells import is_name, is_remark
from macrolens.tasks.readers.tables.frequencies import dated_series, highest
from macrolens.tasks.readers.tables.table import UNNAMED, Table, titles_above


def stacked_tables(grid: Grid, axis: Axis) -> list[slice]:
    """The rows of each table, where another row of periods starts one below the first."""
    top, columns = min(axis.lines), np.flatnonzero(axis.dated)
    first = next((stamp(cell) for cell in grid.cells[top, columns] if stamp(cell)), None)
    corner = grid.cells[top, : columns[0]]
    cuts, last = [0], None
    for row in range(max(axis.lines) + 1, len(grid)):
        cells = grid.cells[row, columns[:24]]
        stamps = [stamp(cell) for cell in cells if cell]
        if len(stamps) > 1 and all(stamps) and last is not None and first and stamps[0]:
            is_headed = (grid.cells[row, : columns[0]] == corner).all()
            is_written = stamps[0].frequency != "D" or stamps[0].form == first.form
            is_written &= not any(map(is_number, cells))
            is_release = has_word(" ".join(grid.cells[row, : columns[0]]), "publication")
            is_same = (cells == grid.cells[top, columns[:24]]).all() and not corner.any()
            if ((is_headed and len(corner)) or is_written or is_same) and not is_release:
                cuts.append(last + 1)
                last = None
                continue
        if any(map(is_value, grid.cells[row, columns])):
            last = row
    return [slice(*each) for each in pairwise([*cuts, len(grid)])]


def side_by_side(grid: Grid, axis: Axis) -> list[tuple[int, int]]:
    """The columns of each table, where another column of names stands among the periods."""
    start, end = axis.span
    below = grid.cells[max(axis.lines) + 1 :]
    corner = set(axis.labels[:start]) - {""}
    cuts = [0]
    for column in start + np.flatnonzero(~axis.dated[start:end]):
        is_apart = axis.labels[column] in corner or not grid.cells[:, column - 1].any()
        is_new = axis.dated[cuts[-1] : column].any()
        if is_apart and is_new and any(map(is_name, below[:, column])):
            cuts.append(int(column))
    return list(pairwise([*cuts, grid.cells.shape[1]]))


def read_across(grid: Grid, axis: Axis) -> Table:
    top = max(axis.lines)
    span = np.arange(axis.dated.argmax(), len(axis.labels))
    below = grid.cells[top + 1 :]
    has_values = np.array([any(map(is_value, row)) for row in below[:, axis.dated]], dtype=bool)
    for row in np.flatnonzero(has_values)[:0:-1]:  # such as "© IMF, 2024", which a comma splits
        if not is_remark(below[row, 0]):
            break
        has_values[row] = False
    header = [
        tidy(label if dated else next((c for c in cells[::-1] if c and not stamp(c)), ""))
        for label, dated, cells in zip(
            axis.labels, axis.dated, grid.cells[sorted(axis.lines)].T, strict=True
        )
    ]
    whole = replace(grid.under(top), header=tuple(header))
    if not has_values.any():
        return Table("wide", whole.body(), [])
    table = whole.take(has_values)
    table.check_widths()
    # Rows of units or flags, and headings, have no values. Any with digits is accounted for.
    rest = whole.take(~has_values)
    odd = [bool(re.search(r"\d", "".join(row))) for row in rest.cells[:, axis.dated]]
    rest.note_rows("Left out, as they hold text in place of values", np.flatnonzero(odd))
    # The rows around the periods may say what each column holds.
    around = [row for row in range(top + 1 + has_values.argmax()) if row not in axis.lines]
    columns, periods, flags = _period_columns(table, span, grid.cells[around[top:][:3]])
    labels = {row: keys.filled_forward(grid.cells[row], span[0])[columns] for row in around}
    if axis.titles is not None:
        labels[axis.line] = axis.titles[columns]

    def fail(index: int, problem: str) -> InputError:
        return table.error(f"in column {columns[index] + 1}, {problem}")

    dates = read_dates(periods, table.reading, fail, mixed=True)
    values = read_numbers(table, columns)
    marked = projections.after_last_actual(table, dates.days[None, :])
    for place, column in flags.items():
        marked[:, place] |= projections.flagged(table.cells[:, column])
    nearest = [cells for row, cells in labels.items() if abs(row - top) <= 2]
    for over in nearest or [np.full(len(columns), "", dtype=object)]:
        marked |= projections.marked_periods(periods, over, table, grid)
    values = projections.without(values.T, marked.T, periods, table).T

    measures = _measures(labels, dates)
    countries = roles.countries_of(table)
    if len({"AGO", "MAR", "MRT"}.intersection(table.cells[:, : span[0]].flat)) > 1:
        table.reading.correct("countries such as AGO and MAR were read as months")
    sections = _sections(whole, has_values, span[0])
    given = [countries, _highest_stated(dates, values)]
    named, names = _series_names(table, [*columns, *flags.values()], sections, given)
    found = []
    for own in groups(measures):
        full = [", ".join(filter(None, (name, measures[own[0]]))) or UNNAMED for name in names]
        rows = zip(values[:, own], table.cells[:, np.array(columns)[own]], strict=True)
        series = zip(countries, full, (on_one_scale(*row, table) for row in rows), strict=True)
        found += dated_series(dates.take(own), series, within(own, fail), ordered=True)
    name = named[0] if named and named[0] >= 0 else None
    by = " and ".join(table.title(key) if key >= 0 else "its section" for key in named)
    where = " and ".join(str(grid.rows[line]) for line in sorted(axis.lines))
    return Table(
        "wide",
        table,
        highest(found, table),
        {} if name is None else roles.column_facts(table, names, name),
        "" if name is None else table.header[name],
        f"periods across row {where}, values in rows {table.rows[0]} to {table.rows[-1]}"
        + (f"; series named by {by}" if by else ""),
        titles_above(grid, min(axis.lines)),
    )


def _period_columns(
    table: Grid, span: np.ndarray, subheadings: np.ndarray
) -> tuple[list[int], np.ndarray, dict[int, int]]:
    """The columns of values, their periods, and the column of flags of each that has one."""
    columns: list[int] = []
    periods: list[str] = []
    flags: dict[int, int] = {}
    left = [
        table.header[column] or table.title(column)
        for column, cells in enumerate(table.cells.T[: span[0]])
        if not roles.is_text(cells) and any(map(is_value, cells))
    ]
    for column in span.tolist():
        label, cells = table.header[column], table.cells[:, column]
        is_same = bool(periods) and label in ("", periods[-1])
        if is_same and not any(map(is_value, cells)):
            flags |= {len(columns) - 1: column} if cells.any() else {}
        elif not label and not subheadings[:, column].any():
            raise table.unnamed(column)
        elif is_same or stamp(label) or (resembles_period(label) and not is_half_year(label)):
            columns.append(column)
            periods.append(label or periods[-1])
        elif any(map(is_value, cells)):
            left.append(label)
    left = list(dict.fromkeys(filter(None, left)))
    table.reading.note_list("Left out, as they are not of a period", left, 20)
    return columns, np.array(periods, dtype=object), flags


def _measures(labels: dict[int, np.ndarray], dates: Dates) -> np.ndarray:
    """What tells apart the columns of one period, such as level and change. Else nothing."""
    given = [dates.days, dates.stated]
    chosen = keys.telling_apart(given, labels)
    blank = np.full(len(dates.days), "", dtype=object)
    return keys.full_names({-1: blank, **labels}, -1, chosen, given)


def _sections(whole: Grid, has_values: np.ndarray, stop: int) -> np.ndarray:
    """For each row of values, the last heading above it."""
    headings = np.full(len(whole), "", dtype=object)
    for row in np.flatnonzero(~has_values):
        if all(map(is_missing, whole.cells[row, stop + 1 :])):
            headings[row] = next(filter(is_name, whole.cells[row, : stop + 1]), "")
    return keys.sections(headings)[has_values]


def _highest_stated(dates: Dates, values: np.ndarray) -> np.ndarray:
    """One series may have a row for its years, and another for its quarters."""
    stated = np.full(len(values), "", dtype=object)
    for frequency in "YQMWD":
        stated[~np.isnan(values[:, dates.stated == frequency]).all(axis=1)] = frequency
    return stated


def _series_names(
    table: Grid, taken: list[int], sections: np.ndarray, given: list[np.ndarray]
) -> tuple[list[int], np.ndarray]:
    """The columns that name the series, and each row's name."""
    others = sorted(set(range(len(table.header))) - {*taken, *roles.country_columns(table)})
    text = [column for column in others if roles.is_text(table.cells[:, column])]
    words = [column for column in text if not roles.holds_periods(table.cells[:, column])]
    name = roles.text_column(table, "series")
    name = next(iter(words + text), None) if name is None else name
    labels = {
        column: keys.filled_forward(cells) if keys.is_written_once(cells) else cells
        for column in others
        if (cells := table.cells[:, column]).any() and (column in text or column < min(taken))
    }
    labels[keys.SECTIONS] = sections
    own = -2 if name is None else name
    labels[own] = np.full(len(table), "", object) if name is None else table.cells[:, name]
    if keys.is_written_once(labels[own]):
        labels[own] = keys.label_column(table, own)
    short = {
        key: cells
        for key, cells in labels.items()
        if key in (keys.SECTIONS, *words) and max(map(len, cells)) < 150
    }
    added = keys.telling_apart([*given, labels[own]], short, labels)
    names = keys.full_names(labels, own, added, given)
    if name is not None and not all(names):
        # A label may be indented into the next column.
        indented = [next(filter(None, row), "") for row in table.cells[:, words or [name]]]
        names = np.where(names != "", names, indented)
        if not all(names):
            keys.label_column(table, name)
    for rows in groups(*given, names):
        if (table.cells[rows[1:]][:, taken] != table.cells[rows[0], taken]).any():
            raise table.fail(
                rows[1],
                f"the series '{names[rows[0]] or UNNAMED}' is also in row {table.rows[rows[0]]}. "
                "Rename or remove one.",
            )
    return [key for key in (name, *added) if key is not None], names
