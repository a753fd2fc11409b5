"""Eurostat's first column, which packs a series' key into one cell: Q,CLV10_MEUR,B1GQ,AT."""

import re
from dataclasses import replace

import numpy as np

from macrolens.tasks.readers.grid import Grid, fold
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.tables.table import UNNAMED


def unpacked(grid: Grid) -> Grid:
    """The grid with that column as a dotted key, and its country or period set apart."""
    found = re.fullmatch(r"(\w+(?:,\w+)+)\\\w+", grid.cells[0, 0])
    if not found:
        return grid
    dimensions = [fold(name) for name in found[1].split(",")]
    parts = [cell.split(",") for cell in grid.cells[1:, 0]]
    if any(len(each) != len(dimensions) for each in parts):
        return grid
    own = [n for n, name in enumerate(dimensions) if name in headings("country", "time")]
    key = [n for n, name in enumerate(dimensions) if n not in own and name != "freq"]
    rows = [[*(dimensions[n] for n in own), "series"]]
    rows += [[*(each[n] for n in own), ".".join(each[n] for n in key) or UNNAMED] for each in parts]
    grid.reading.correct("the country in a packed key was read as part of the series' name")
    cells = np.hstack([np.array(rows, dtype=object), grid.cells[:, 1:]])
    return replace(grid, cells=cells, widths=grid.widths + len(own))
