"""Periods that head sections of a table, each alone in a row above the rows that it dates."""

from dataclasses import replace

import numpy as np

from macrolens.tasks.readers.grid import Grid
from macrolens.tasks.readers.numbers import is_number, is_value
from macrolens.tasks.readers.periods import part, stamp
from macrolens.tasks.readers.tables import keys
from macrolens.tasks.readers.tables.cells import is_name


def as_column(grid: Grid) -> Grid:
    """The grid with such periods in a first column of their own, or else as it is."""
    labelled = np.flatnonzero(grid.cells[:-1, 0] != "").tolist()
    lone = [row for row in labelled if _heads(grid.cells, row)]
    if len(lone) < 2:
        return grid
    # Periods elsewhere, down or across, show that these are titles or periods without values.
    others = [*np.delete(grid.cells[:, 0], lone)[lone[0] :], *grid.cells[max(lone[0] - 1, 0), 1:]]
    if sum(stamp(cell) is not None for cell in others) > 1:
        return grid
    periods = np.full(len(grid), "", dtype=object)
    periods[lone] = grid.cells[lone, 0]
    has_values = np.array([any(map(is_value, row[1:])) for row in grid.cells])
    cells = np.column_stack([np.where(has_values, keys.filled_forward(periods), ""), grid.cells])
    return replace(grid, cells=cells, widths=grid.widths + 1).take(periods == "")


def _heads(cells: np.ndarray, row: int) -> bool:
    """Whether a period stands alone, above a row that has a label and values but no period."""
    if any(cells[row, 1:]) or not stamp(cells[row, 0]):
        return False
    below = [cell for cell in cells[row + 1] if cell]
    is_dated = any(part(cell) or (stamp(cell) and not is_number(cell)) for cell in below)
    return is_name(below[0]) and not is_dated and any(map(is_value, below))
