"""Months that only their whole line gives away: in another language, I to XII, or J to D."""

import re
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from macrolens.tasks.readers.grid import HEAD_ROWS, Grid
from macrolens.tasks.readers.languages import in_english
from macrolens.tasks.readers.numbers import is_missing
from macrolens.tasks.readers.periods import MONTH_NAMES
from macrolens.tasks.readers.tables.cells import sample

_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def spelled_out(grid: Grid) -> Grid:
    """The grid with such months named in English, in each row or column that runs through them."""
    if grid.reading.periods == "years":
        return grid
    cells = grid.cells.copy()
    _name_months(cells[:HEAD_ROWS], 2)
    if (cells[:HEAD_ROWS] != grid.cells[:HEAD_ROWS]).any():  # tables below may repeat that header
        grid.reading.correct("months across, in some languages, were read as annual series")
        _name_months(cells[HEAD_ROWS:], 2)
    _name_months(cells.T, 1)
    return replace(grid, cells=cells)


def _name_months(lines: np.ndarray, least: int) -> None:
    for line in lines:
        some = sample(line[line != ""])
        words = "".join(filterfalse(is_missing, some[len(some) // 3 :]))  # past the headings
        if not re.search(r"[^\W\d]", words):
            continue
        line[:] = in_english(line, least)
        for start in np.flatnonzero((line == "J") | (line == "I")):
            if (run := line[start : start + 12].tolist()) == list("JFMAMJJASOND"):
                line[start : start + 12] = MONTH_NAMES
            elif run == _ROMAN:  # the first and last years may be unfinished
                line[:] = [MONTH_NAMES[run.index(cell)] if cell in run else cell for cell in line]
