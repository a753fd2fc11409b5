"""The tables in one sheet: which way their periods run, and where each begins and ends."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from macrolens.tasks.readers.grid import HEAD_ROWS, Grid, fold
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.numbers import is_number, is_value
from macrolens.tasks.readers.periods import stamp
from macrolens.tasks.readers.tables import across, matrix, month_names, period_headings, rows
from macrolens.tasks.readers.tables.axes import Axis, find_axes
from macrolens.tasks.readers.tables.cells import count_names, sample
from macrolens.tasks.readers.tables.down import read_down
from macrolens.tasks.readers.tables.packed import unpacked
from macrolens.tasks.readers.tables.table import Table, renamed, titles_above


def read_tables(grid: Grid) -> list[Table]:
    """The tables in `grid`, of which there are none if it has no periods."""
    named = month_names.spelled_out(grid := unpacked(grid))
    tables = _read(period_headings.as_column(named), may_split=True)
    # Where "out" and "set" date nothing, they are not October and September.
    changes = zip(*(g.cells[named.cells != grid.cells] for g in (named, grid)), strict=True)
    written = {month: cell for month, cell in changes if month.isalpha()}
    return [renamed(table, written) for table in tables]


def holds_series(grid: Grid) -> bool:
    """Whether a sheet has a run of periods with numbers beside it, as a sheet of notes has not."""
    for cells, axes in ((grid.cells, _axes_down(grid)), (grid.cells.T, _axes_across(grid))):
        for axis in axes:
            others = np.delete(cells[sample(np.flatnonzero(axis.dated))], axis.lines, axis=1)
            if axis.is_regular and len(axis.periods) > 2 and any(map(_has_values, others.T)):
                return True
    return False


def _has_values(cells: np.ndarray) -> bool:
    """Whether there are numbers that do more than count."""
    counts = all(map(str.isdecimal, cells)) and (np.diff(cells[:12].astype(float)) == 1).all()
    return not counts and any(map(is_value, cells))


def _read(grid: Grid, may_split: bool) -> list[Table]:
    axes = _axes_down(grid)
    down = _main_down(axes)
    # The usual table is settled by its heading, without a look along its rows.
    is_settled = down and down.headings and down.is_regular and grid.reading.periods != "across"
    along = None if is_settled else _main_across(_axes_across(grid))
    if along and (down is None or _runs_across(grid, down, along)):
        if may_split and len(pieces := across.stacked_tables(grid, along)) > 1:
            return [table for piece in pieces for table in _read(grid.take(piece), False)]
        if may_split and len(blocks := across.side_by_side(grid, along)) > 1:
            return [table for block in blocks for table in _read(grid.beside(*block), False)]
        table = _read_matrix(grid, along, True) or across.read_across(grid, along)
        return [replace(table, is_regular=along.is_regular)]
    if down is None:
        return []
    if along:
        grid.reading.correct("a row of dates above the data was read as its periods")
    axes = [axis for axis in axes if axis.dated[down.dated.argmax() :].sum() > axis.dated.sum() / 2]
    if may_split and len(blocks := _side_by_side(grid, axes)) > 1:
        grid.reading.correct("blocks side by side all took the dates of the first")
        grid.reading.note(
            f"{len(blocks)} blocks stand side by side, and each is read with its own dates. "
            "If the first column of dates holds for all, give --periods first."
        )
        return [table for block in blocks for table in _read(grid.beside(*block), False)]
    numbered = (axis for axis in axes if not axis.is_written and axis is not down)
    repeating = [axis.line for axis in numbered if axis.agrees_with(down)]
    tables = (
        _read_matrix(grid.take(piece), down.take(piece), False)
        or read_down(grid.take(piece), down.take(piece), repeating)
        for piece in rows.stacked_tables(grid, down)
    )
    return [replace(table, is_regular=down.is_regular) for table in tables]


def _read_matrix(grid: Grid, years: Axis, is_across: bool) -> Table | None:
    if (long := matrix.as_long(grid, years, across=is_across)) is None:
        return None
    dated = np.array([stamp(label) is not None for label in long.cells[:, 0]])
    periods = Axis((0,), long.cells[:, 0], dated, np.zeros(len(long), "datetime64[D]"), [0])
    table = read_down(long, periods, [], ordered=False)
    sides = ("across", "down") if is_across else ("down", "across")
    return replace(
        table,
        arrangement="years {}, and their months or quarters {}".format(*sides),
        titles=titles_above(grid, int(np.searchsorted(grid.rows, long.rows[0]))),
    )


def _axes_down(grid: Grid) -> list[Axis]:
    return [] if grid.reading.periods == "across" else find_axes(grid.cells, grid.reading)


def _axes_across(grid: Grid) -> list[Axis]:
    if grid.reading.periods == "down":
        return []
    found = find_axes(grid.cells[:HEAD_ROWS].T, grid.reading, across=True)
    return [axis for axis in found if len(axis.periods) > 1 and _is_header(axis)]


def _is_header(axis: Axis) -> bool:
    """Years in a row head a table if they leave room for labels, and no other numbers follow."""
    first, last = np.flatnonzero(axis.dated)[[0, -1]]
    has_labels = first > 0 or count_names(axis.labels) > 0
    return axis.is_written or (has_labels and not any(map(is_number, axis.labels[last + 1 :])))


def _main_down(axes: list[Axis]) -> Axis | None:
    longest = max((axis.dated.sum() for axis in axes), default=0)
    order = headings("time")

    def merit(axis: Axis) -> tuple[object, ...]:
        named = [order.index(fold(axis.labels[row])) for row in axis.headings]
        return (
            bool(named) and (len(axis.periods) > 1 or not any(each.is_regular for each in axes)),
            -min(named, default=0),
            2 * axis.dated.sum() >= longest,
            not axis.is_publication,
            len(axis.periods) > 1,
            axis.is_written,
        )

    best = max(axes, key=merit, default=None)
    if best is None or not best.is_annual or best.is_distinct:
        return best
    # A column of years may only repeat what a finer column says.
    regular = (axis for axis in axes if axis.is_regular and not axis.is_publication)
    finer = (axis for axis in regular if len(axis.periods) > len(best.periods))
    return next((axis for axis in finer if axis.agrees_with(best)), best)


def _main_across(axes: list[Axis]) -> Axis | None:
    # Rows of values may look like years, but they lie below the header.
    axes = [axis for axis in axes if axis.is_written or axis is axes[0] or not axes[0].is_regular]

    def merit(axis: Axis) -> tuple[bool, ...]:
        is_period = (first := stamp(axis.periods[0])) is not None and first.frequency != "D"
        return not axis.is_publication, axis.is_regular, is_period

    return max(axes, key=merit, default=None)


def _runs_across(grid: Grid, down: Axis, along: Axis) -> bool:
    """Where both a column and a row hold dates, one gives periods and the other describes."""
    if down.dated[along.line]:  # the lines share a date, so one of them lies within the table
        others = np.delete(grid.cells[sample(np.flatnonzero(down.dated))], down.lines, axis=1)
        is_longer = len(along.periods) > len(down.periods) or not any(map(is_value, others.flat))
        return not down.headings and (is_longer or not (down.is_written or along.is_written))
    if down.is_publication != along.is_publication:
        return down.is_publication
    is_square = down.is_distinct and along.is_distinct
    if down.is_regular != along.is_regular and (along.is_regular or not is_square):
        return along.is_regular and not _has_names(grid.cells, down, along)
    names = _has_names(grid.cells, down, along), _has_names(grid.cells.T, along, down)
    if names[0] != names[1] or along.titles is not None:
        return names[1] or not down.is_regular
    chosen = len(along.periods) > len(down.periods)
    if is_square:
        # A vintage comes after every period that it holds.
        cells = grid.cells[np.ix_(down.dated, along.dated)] != ""
        later = (down.days[down.dated][:, None] - along.days[along.dated])[cells].astype(int)
        if (later >= 0).all() != (later <= 0).all():
            chosen = bool((later >= 0).all())
    taken, other = ("across", "down") if chosen else ("down", "across")
    grid.reading.note(
        f"Dates run both down and across, and those {taken} are read as the periods. "
        f"If the others are, give --periods {other}."
    )
    return chosen


def _has_names(cells: np.ndarray, down: Axis, along: Axis) -> bool:
    """Whether a row above the dates of `down` names the columns that `along` would date."""
    columns = np.flatnonzero(along.dated[: cells.shape[1]])
    above = [row for row in range(down.dated.argmax()) if row not in along.lines]
    return any(count_names(cells[row, columns]) > max(1, len(columns) / 2) for row in above)


def _side_by_side(grid: Grid, axes: list[Axis]) -> list[tuple[int, int]]:
    """The columns of each block, where a further column of dates has values of its own."""
    if len(axes) < 2 or grid.reading.periods == "first":
        return []
    start = min(int(axis.dated.argmax()) for axis in axes)
    body = grid.cells[start:]
    blank = ~(body != "").any(axis=0)
    valued = np.array([any(map(is_value, sample(cells[cells != ""]))) for cells in body.T])
    valued[[line for axis in axes for line in axis.lines]] = False
    # Most blocks have their dates first. Some have them last.
    dates_last = valued[: axes[0].line].any() and not valued[max(axes[-1].lines) :].any()
    first, cuts = axes[0], [0]
    for before, axis in pairwise(axes):
        edge = max(before.lines) + 1
        between = np.arange(edge, min(axis.lines))
        if not valued[between].any() or axis.is_publication:
            continue
        gaps = between[blank[between] & (dates_last | (between > between[valued[between]][-1]))]
        is_headed = _heading(axis) == _heading(first) != ""
        is_same = bool((axis.days[start:] == first.days[start:])[axis.dated[start:]].all())
        is_dates = axis.is_written or axis.headings or axis.is_unnamed
        is_own = is_dates and axis.is_distinct and len(axis.periods) > 1
        if not len(gaps) and (is_same or not (is_headed or is_own)):
            continue
        if dates_last or valued[max(axis.lines) :].any():
            cuts.append(edge if dates_last else int(gaps[0]) + 1 if len(gaps) else min(axis.lines))
            first = axis
    return list(pairwise([*cuts, body.shape[1]]))


def _heading(axis: Axis) -> str:
    return fold(axis.labels[axis.headings[-1]]) if axis.headings else ""
