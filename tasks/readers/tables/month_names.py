"""Months that only their whole run gives away: I to XII, or their first letters."""

from dataclasses import replace

from macrolens.tasks.readers.grid import HEAD_ROWS, Grid

_NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
_RUNS = (_ROMAN, [name[0] for name in _NAMES])
_LABEL_COLUMNS = 4


def spelled_out(grid: Grid) -> Grid:
    """The grid with such months named, in each row or column that runs through them."""
    if grid.reading.periods == "years":
        return grid
    lines: list[tuple[int | slice, int | slice]] = []
    lines += [(row, slice(None)) for row in range(min(len(grid), HEAD_ROWS))]
    lines += [(slice(None), column) for column in range(min(grid.cells.shape[1], _LABEL_COLUMNS))]
    cells = grid.cells
    for line in lines:
        labels = cells[line].tolist()
        if "XII" not in labels and "J" not in labels:
            continue
        for run in _RUNS:
            starts = [n for n, label in enumerate(labels) if label == run[0]]
            starts = [n for n in starts if labels[n : n + 12] == run]
            for start in starts:
                labels[start : start + 12] = _NAMES
            if starts and run is _ROMAN:  # the first and last years may be unfinished
                named = dict(zip(_ROMAN, _NAMES, strict=True))
                labels = [named.get(label, label) for label in labels]
        cells = cells.copy() if cells is grid.cells else cells
        cells[line] = labels
    return replace(grid, cells=cells)
