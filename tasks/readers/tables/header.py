"""Where periods run down: each column's name and facts, from the rows above the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrolens.tasks.readers.grid import Grid, fold, tidy
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.numbers import is_missing, is_value
from macrolens.tasks.readers.observations import Facts, groups
from macrolens.tasks.readers.periods import stamp
from macrolens.tasks.readers.tables import keys
from macrolens.tasks.readers.tables.axes import Axis
from macrolens.tasks.readers.tables.cells import count_names, is_name, is_remark, mostly
from macrolens.tasks.readers.tables.rows import FACT_ROLES, Rows, fact_role
from macrolens.tasks.readers.tables.table import read_code


def header_row(grid: Grid, axis: Axis, start: int, numeric: list[int]) -> int:
    """The row that names the series. `numeric` are the columns that hold numbers."""
    cells = grid.cells

    def is_attached(row: int) -> bool:
        return bool(grid.rows[start] - grid.rows[row] == start - row)

    naming = [row for row in range(start) if any(map(is_name, cells[row, numeric]))]
    remarks = [row for row in naming if all(map(is_remark, filter(None, cells[row, numeric])))]
    naming = [row for row in naming if row not in remarks] or naming
    # A line such as "Date, 1 March" above the table names less than the header does.
    headed = [row for row in axis.headings if row < start and (row in naming or row not in remarks)]
    if len(headed) < sum(row < start for row in axis.headings):
        grid.reading.correct("a row of sources was read as the names of the series")
    headed = [row for row in headed if row in naming or mostly(bool, cells[row, numeric])]
    if headed:
        return max(headed, key=lambda row: (count_names(cells[row]), is_attached(row), -row))
    # A triangle names its columns by the dates of their vintages.
    most = max((count_names(cells[row, numeric]) for row in naming), default=0)
    for row in range(start):
        labels = cells[row, numeric]
        if len(set(labels)) == len(labels) > max(1, 2 * most - 2) and all(map(stamp, labels)):
            return row
    describing = headings(*FACT_ROLES, "attribute")
    rows = [row for row in naming if fold(axis.labels[row]) not in describing] or naming
    rows = rows or [row for row in range(start) if mostly(bool, cells[row, numeric])]
    rows = rows or [row for row in range(start) if count_names(cells[row])]
    if not rows:
        raise grid.fail(start, "the data has no header. Add a row that names each series.")

    def merit(row: int) -> tuple[bool, int, bool, int]:
        """Of those that name the most, the first that no empty row parts from the data."""
        return mostly(bool, cells[row, numeric]), count_names(cells[row]), is_attached(row), -row

    return max(rows, key=merit)


def under_header(grid: Grid, axis: Axis, rows: Rows, row: int) -> Grid:
    """The body. A column that has no heading in `row` takes that beside the periods' heading."""
    header = list(grid.under(row).header)
    body = grid.take(rows.body)
    if (body.widths == grid.widths[row] + 1).all() and body.cells[:, -1].any():
        # R writes no heading for its row names, which leaves the header one cell short.
        header = header if axis.headings or not header[0] else ["", *header[:-1]]
    # A terminal writes a series' name above its dates, and nothing above its values.
    if len(header) - header.count("") == 1 and header[axis.line] and not axis.headings:
        filled = np.flatnonzero((body.cells != "").any(axis=0))
        if filled.tolist() == [axis.line, axis.line + 1]:
            header[axis.line : axis.line + 2] = "", header[axis.line]
    # Above the periods, a label such as Series ID speaks of its row, and not of their column.
    if fold(header[axis.line]) in headings("series", "country", "value"):
        header[axis.line] = ""
    for cells in grid.cells[[other for other in axis.headings if other < rows.start]]:
        header = [name or tidy(cell) for name, cell in zip(header, cells, strict=True)]
    return replace(body, header=tuple(header), header_row=int(grid.rows[row]))


def column_names(grid: Grid, table: Grid, start: int, row: int, columns: list[int]) -> np.ndarray:
    """A name for each of `columns`. Where headings repeat or are merged, other rows add to them."""
    names = np.array(table.header, dtype=object)[columns]
    if all(names) and len(set(names)) == len(names):
        return names
    head = np.array([[tidy(cell) for cell in cells] for cells in grid.cells[:start]], dtype=object)
    head[row] = table.header
    for column in columns:
        if not head[:, column].any():
            raise table.unnamed(column)
    labels = dict(enumerate(unmerged(head)[:, columns]))
    worded = {key: cells for key, cells in labels.items() if any(map(is_name, cells))}
    given = [np.zeros(len(columns))]
    added = keys.telling_apart([labels[row]], worded, labels)
    names = keys.full_names(labels, row, added, given).copy()
    for place in np.flatnonzero(names == ""):
        names[place] = next(filter(None, head[::-1, columns[place]]))
    for same in groups(names):  # a column that is there twice is kept once
        cells = table.cells[:, np.array(columns)[same]]
        if (cells != cells[:, :1]).any():
            raise table.error(
                f"{len(same)} columns are named '{names[same[0]]}'. Rename or remove one."
            )
    return names


def unmerged(head: np.ndarray) -> np.ndarray:
    """The rows of a header, with each heading repeated over the subheadings below it."""
    own = head != ""
    above = np.cumsum(own, axis=0) > own
    below = np.cumsum(own[::-1], axis=0)[::-1] > own
    head = head.copy()
    for column in range(1, head.shape[1]):
        merged = ~own[:, column] & below[:, column] & ~above[:, column]
        head[merged, column] = head[merged, column - 1]
    return head


def row_facts(
    grid: Grid, axis: Axis, rows: Rows, header: int, columns: list[int], names: Sequence[str]
) -> Facts:
    """What rows such as `Transform:` say of each column. Other rows of numbers are noted."""
    facts: Facts = {name: {} for name in names}
    left = []
    for row in [*range(header), *range(header + 1, rows.start), *rows.facts]:
        label = axis.labels[row] or "".join(grid.cells[row, : axis.line][:1])
        role, cells = fact_role(label), grid.cells[row, columns]
        if fold(label) in headings("title") or (row == 0 and not label and len(set(cells)) > 1):
            role = "description"
        # Above the header, a label such as Source more often speaks of the whole table.
        if row < header and not (role == "description" and all(map(is_name, cells))):
            role = None
        if role is None and any(map(is_value, cells)):
            left.append(row)
        for name, cell in zip(names, cells, strict=True):
            if role not in (None, "ignored") and not is_missing(cell):
                facts[name][str(role)] = (
                    read_code(cell, grid, row, name) if role == "code" else cell
                )
    grid.note_rows("Left out, as they have numbers but no date", left)
    return facts
