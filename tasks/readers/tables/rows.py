"""Where periods run down: which rows are the table's body, and which stand around it."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from macrolens.tasks.readers.grid import Grid, fold
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.numbers import is_missing, is_value
from macrolens.tasks.readers.periods import is_half_year, resembles_period
from macrolens.tasks.readers.tables import keys
from macrolens.tasks.readers.tables.axes import Axis
from macrolens.tasks.readers.tables.cells import is_name, lone_name

# Rows beside the data that say something of each series.
FACT_ROLES = ("code", "group", "description", "source", "ignored")


@dataclass(frozen=True)
class Rows:
    """Positions in the grid. A row with a faulty date is in the body, where it is refused."""

    start: int  # the rows before it are the header and the titles
    body: np.ndarray
    sections: np.ndarray  # for each row of the body, the last heading above it within the table
    facts: list[int]  # below the body


def fact_role(label: str) -> str | None:
    return next((role for role in FACT_ROLES if fold(label) in headings(role)), None)


def stacked_tables(grid: Grid, axis: Axis) -> list[slice]:
    """The rows of each table, where a new header starts another below the first."""
    start, end = axis.span
    rises = np.median(np.diff(axis.days[axis.dated]).astype(int)) >= 0 if end > start + 1 else True
    cuts = [0]
    for run in _undated_runs(axis, start, end):
        before, after = run[0] - 1, run[-1] + 1
        below = next((row for row in range(after, end) if _values(grid, axis, row)), after)
        columns = _values(grid, axis, below)
        names = max(sum(map(is_name, grid.cells[row, columns])) for row in run)
        restarts = (axis.days[after] > axis.days[before]) != rises
        head = [list(map(fold, cells)) for cells in grid.cells[cuts[-1] : start]]
        new = [row for row in run if list(map(fold, grid.cells[row])) not in head]
        is_renamed = any(sum(map(is_name, grid.cells[row, columns])) > 1 for row in new)
        if 2 * names > len(columns) and (is_renamed or (restarts and new)):
            cuts.append(run[0])
            start = after
    return [slice(*each) for each in pairwise([*cuts, len(grid)])]


def sort_rows(grid: Grid, axis: Axis) -> Rows:
    start, end = axis.span
    while (
        start and _is_faulty(grid, axis, start - 1, start) and not _is_header(grid, axis, start - 1)
    ):
        start -= 1
    for row in range(end, len(grid)):
        if _is_faulty(grid, axis, row, end - 1) or _is_stump(grid, axis, row):
            end = row + 1
    in_body = np.zeros(len(grid), dtype=bool)
    in_body[start:end] = True
    sections = np.full(len(grid), "", dtype=object)
    left = []
    for run in _undated_runs(axis, start, end):
        has_heading = not all(_values(grid, axis, row) for row in run)
        for row in run:
            label = axis.labels[row]
            if _is_stump(grid, axis, row) or (resembles_period(label) and not is_half_year(label)):
                continue
            if not _values(grid, axis, row):
                sections[row] = lone_name(grid.cells[row])
            elif is_half_year(label) or _is_summary(grid, axis, row) or (has_heading and label):
                left.append(row)
            else:
                continue
            in_body[row] = False
    # The first section's headings stand directly above the body.
    for row in range(start - 1, -1, -1) if sections.any() else ():
        if (grid.cells[row] != "").sum() > 1:
            break
        sections[row] = "".join(grid.cells[row])
    facts = [row for row in range(end, len(grid)) if fact_role(axis.labels[row])]
    grid.note_rows("Left out, as totals, half years or rows with no date", left)
    below = (row for row in range(end, len(grid)) if row not in facts)
    if any(_values(grid, axis, row) or any(map(is_name, grid.cells[row])) for row in below):
        grid.reading.note(f"Row {grid.rows[end]} and any below it have no date, and are left out.")
    return Rows(start, np.flatnonzero(in_body), keys.sections(sections)[in_body], facts)


def _undated_runs(axis: Axis, start: int, end: int) -> list[list[int]]:
    undated = enumerate((start + np.flatnonzero(~axis.dated[start:end])).tolist())
    return [[row for _, row in run] for _, run in groupby(undated, lambda each: each[1] - each[0])]


def _values(grid: Grid, axis: Axis, row: int) -> list[int]:
    """The columns in which a row has numbers. The first column may hold its own number."""
    return [
        column
        for column, cell in enumerate(grid.cells[row])
        if column not in axis.lines and is_value(cell)
        if column or axis.dated[row] or not cell.isdecimal()
    ]


def _is_faulty(grid: Grid, axis: Axis, row: int, neighbour: int) -> bool:
    """Whether a row beside the body holds observations whose date is mistyped or missing."""
    label, columns = axis.labels[row], _values(grid, axis, row)
    if not columns or fact_role(label) or is_half_year(label) or _is_summary(grid, axis, row):
        return False
    # Where the rows of data have labels, only their numbers are compared.
    words = [c for c, cell in enumerate(grid.cells[row]) if c not in axis.lines and is_name(cell)]
    if len(columns) <= sum(not is_name(grid.cells[neighbour, column]) for column in words):
        return False
    if not is_missing(label):
        return resembles_period(label)
    # Rows of metadata have a label of their own to the left, which the rows of data lack.
    cells = zip(grid.cells[row, : axis.line], grid.cells[neighbour], strict=False)
    is_labelled = any(is_name(own) and not is_name(other) for own, other in cells)
    return abs(grid.rows[row] - grid.rows[neighbour]) == 1 and not is_labelled


def _is_header(grid: Grid, axis: Axis, row: int) -> bool:
    """Whether a row of numbers is the only one that can name the columns, or just counts them."""
    if axis.labels[row]:
        return False
    numbers = [cell.strip("()") for cell in grid.cells[row] if cell]
    counts = len(numbers) > 2 and all(map(str.isdecimal, numbers))
    if counts and (np.diff([int(number) for number in numbers]) == 1).all():
        return True
    return not grid.cells[:row, _values(grid, axis, row)].any()


def _is_summary(grid: Grid, axis: Axis, row: int) -> bool:
    labels = [*grid.cells[row, : max(axis.lines) + 1]]
    words = [fold(word) for label in labels for word in (label, *label.split())]
    return any(word in headings("summary") for word in words)


def _is_stump(grid: Grid, axis: Axis, row: int) -> bool:
    """Whether the file ends within a row's date."""
    if grid.rows[row] != grid.open_row or grid.widths[row] > axis.line + 1:
        return False
    return " " not in grid.cells[row, 0] and bool(re.search(r"\w", grid.cells[row, 0]))
