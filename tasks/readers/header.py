"""Finding a table among title rows and notes: its header, and which way its periods run."""

import re
from dataclasses import replace

import numpy as np

from macrolens.tasks.readers.dates import MONTHS, stamp
from macrolens.tasks.readers.grid import HEAD_ROWS, Grid, fold
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.numbers import is_missing, is_number

# Rows between the header and the data that say something of each series.
FACT_ROLES = ("code", "group", "description", "source", "ignored")


def fact_role(label: str) -> str | None:
    return next((role for role in FACT_ROLES if fold(label) in headings(role)), None)


def find_named_dates(grid: Grid) -> tuple[Grid, int] | None:
    """The table whose header names a column of periods, and that column."""
    names = headings("time")
    best, most = None, 0
    for index, row in enumerate(grid.cells[:HEAD_ROWS]):
        folded = [fold(cell) if len(cell) < 30 else "" for cell in row]
        columns = [folded.index(name) for name in names if name in folded]
        columns = [c for c in columns if _holds_dates(grid.cells[index + 1 :, c])]
        # A line such as "Date, 1 March" above the table names less than the header does.
        if columns and (named := _count_names(row)) > most:
            best, most = (grid.under(index), columns[0]), named
    return best


def find_periods_across(grid: Grid) -> tuple[Grid, list[int]] | None:
    """The table whose header is a run of periods, and their columns."""
    for index, row in enumerate(map(_without_shared_title, grid.cells[:HEAD_ROWS])):
        dated = [column for column, cell in enumerate(row) if stamp(cell)]
        if len(dated) < 2 or not _count_names(row) + dated[0]:
            continue
        columns = [column for column in range(dated[0], dated[-1] + 1) if row[column]]
        is_last = not any(is_number(cell) for cell in row[dated[-1] + 1 :])
        if is_last and len(dated) > 0.8 * len(columns) and _could_be_periods(row[dated]):
            table = grid.under(index)
            header = _without_shared_title(np.array(table.header, dtype=object))
            return replace(table, header=tuple(header)), columns
    return None


def find_unnamed_dates(grid: Grid) -> tuple[Grid, int] | None:
    """The table with a column of periods under any heading or none, and that column."""
    head = grid.cells[: 2 * HEAD_ROWS]
    dated = [column for column in range(head.shape[1]) if _holds_dates(head[:, column])]
    written = [c for c in dated if any(stamp(cell) and not is_number(cell) for cell in head[:, c])]
    # Years and serial dates look like values, so they must lead the table and be evenly spaced.
    leading = np.flatnonzero((head != "").any(axis=0))[:2]
    counted = [c for c in dated if c in leading and _could_be_periods(head[:, c])]
    if not written + counted:
        return None
    column = (written + counted)[0]
    first = next(index for index, cell in enumerate(head[:, column]) if stamp(cell))
    above = [index for index in range(first) if not fact_role(head[index, column])] or [
        *range(first)
    ]
    if not any(_count_names(head[index]) for index in above):
        raise grid.error(
            grid.rows[first], "the data has no header. Add a row that names each series."
        )
    # The header names the most. Of equals, it is the first that no empty row parts from the data.
    index = max(
        above,
        key=lambda i: (_count_names(head[i]), grid.rows[first] - grid.rows[i] == first - i, -i),
    )
    return _with_row_names(grid, index), column


def with_whole_periods(table: Grid, time: int) -> Grid:
    """Joins a column of years with that of quarters or months, and of days."""
    part = table.column(*headings("quarter"), *headings("month"), "period")
    if table.folded[time] not in headings("year") or part is None:
        return table
    letter = "Q" if table.folded[part] in headings("quarter") else "-"
    day = table.column("day")
    cells = table.cells.copy()
    year = ""
    for row in cells:
        if not row[part]:
            continue
        year = row[time] or year  # a merged cell holds the year once
        within = str(MONTHS.get(row[part].lower(), row[part]))
        if year.isdigit():
            row[time] = year + (letter if within.isdigit() else "") + within
            row[time] += "" if day is None else f"-{row[day]}"
    return replace(table, cells=cells)


def dated_rows(table: Grid, time: int) -> tuple[Grid, Grid]:
    """The rows of data, and those that describe the series. Totals and notes are dropped."""
    labels = table.cells[:, time]
    start, end = 0, len(table)
    while start < end and not stamp(labels[start]) and not _is_data(table, start, time):
        start += 1
    while end > start and _is_summary(table, end - 1, time):
        end -= 1
    below = [index for index in range(end, len(table)) if fact_role(labels[index])]
    if end + len(below) < len(table):
        table.reading.note(
            f"Row {table.rows[end]} and any below it have no date, and are left out."
        )
    data = table.take(slice(start, end)).body()
    undated = [
        index
        for index in np.flatnonzero([is_missing(label) for label in data.cells[:, time]])
        # The first cell may be a row number.
        if all(is_missing(cell) for cell in data.cells[index, int(time > 0) :])
    ]
    return data.take(np.delete(np.arange(len(data)), undated)), table.take(
        np.array([*range(start), *below], dtype=int)
    )


def _is_data(table: Grid, index: int, time: int) -> bool:
    """Whether a row without a readable date holds values, and so must not be passed over."""
    label = table.cells[index, time]
    others = [cell for cell in np.delete(table.cells[index], time) if cell]
    return not fact_role(label) and 2 * sum(map(is_number, others)) > len(others)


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


def _without_shared_title(row: np.ndarray) -> np.ndarray:
    """Statistics offices head their columns "Volume 2020K1", "Volume 2020K2" and so on."""
    parts = {
        column: cell.rpartition(" ")
        for column, cell in enumerate(row)
        if " " in cell and stamp(cell.rpartition(" ")[2]) and not stamp(cell)
    }
    if len(parts) < 2 or len({title for title, _, _ in parts.values()}) > 1:
        return row
    return np.array([parts[c][2] if c in parts else cell for c, cell in enumerate(row)], object)


def _with_row_names(grid: Grid, index: int) -> Grid:
    """R writes no heading for its row names, which leaves the header one cell short."""
    table = grid.under(index)
    if (table.widths == grid.widths[index] + 1).all() and (table.cells[:, -1] != "").any():
        return replace(table, header=("", *table.header[:-1]))
    return table


def _holds_dates(cells: np.ndarray) -> bool:
    filled = [cell for cell in cells[:HEAD_ROWS] if re.search(r"\d", cell)]
    return bool(filled) and 2 * sum(stamp(cell) is not None for cell in filled) >= len(filled)


def _could_be_periods(cells: np.ndarray) -> bool:
    """Bare numbers are periods only when they step like years, or like Excel's serial dates."""
    dated = [cell for cell in cells if stamp(cell)]
    if not all(cell.isdecimal() for cell in dated):
        return sum(not is_number(cell) for cell in dated) > 1 or len(dated) == 1
    steps = np.diff([int(cell) for cell in dated])
    if dated and len(dated[0]) > 5:  # 202403 or 20240331
        return len(dated) > 2 and len(set(np.sign(steps))) == 1
    usual = [1] if len(dated[0]) != 5 else [1, 7, 28, 29, 30, 31, 90, 91, 92, 365, 366]
    return bool(len(steps)) and np.isin(np.abs(steps), usual).mean() > 0.6


def _count_names(row: np.ndarray) -> int:
    return sum(not (is_missing(cell) or is_number(cell) or stamp(cell)) for cell in set(row))
