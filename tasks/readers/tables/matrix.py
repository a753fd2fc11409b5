"""A table with years along one side and months or quarters along the other."""

import re
from dataclasses import replace

import numpy as np

from macrolens.tasks.readers.grid import Grid, fold, some
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.numbers import is_value
from macrolens.tasks.readers.periods import is_half_year, part, resembles_period
from macrolens.tasks.readers.tables import keys, roles
from macrolens.tasks.readers.tables.axes import Axis
from macrolens.tasks.readers.tables.cells import lone_name
from macrolens.tasks.readers.tables.header import unmerged
from macrolens.tasks.readers.tables.split_periods import (
    SPLIT_FAULT,
    are_fiscal_quarters,
    are_parts,
    joined,
)
from macrolens.tasks.readers.tables.table import UNNAMED

_MONTH_NUMBERS = [str(month) for month in range(1, 13)]


def as_long(grid: Grid, years: Axis, *, across: bool) -> Grid | None:
    """The table with a row for each period, or None if it has no months or quarters."""
    if not years.is_annual or grid.reading.periods == "years":
        return None
    # From here on, the years run down.
    cells = grid.cells.T if across else grid.cells
    start = int(years.dated.argmax())
    body = cells[years.dated]
    top = next((row for row in range(start - 1, -1, -1) if _heads(cells[row], body)), None)
    if top is None:
        if start and (four := _numbered_to_four(cells[start - 1])):
            grid.reading.note(
                f"{some(four)} are read as annual series. If they are each year's quarters, "
                "head them Q1 to Q4."
            )
        return None
    if are_fiscal_quarters(years.periods, cells[top]):
        grid.reading.note(
            "The quarters of fiscal years are read as annual series, as nothing says in which "
            "month the year starts. For one series, head them with their months, as in Apr-Jun."
        )
        return None
    is_part = _parts(cells[top])
    columns, others = np.flatnonzero(is_part), np.flatnonzero(~is_part).tolist()
    has_values = np.array([any(map(is_value, row)) for row in cells[:, columns]])
    has_values[: top + 1] = False
    is_mistyped = np.array([not label or resembles_period(label) for label in years.labels])
    rows = np.flatnonzero(years.dated | (has_values & is_mistyped))
    rows = rows[rows > top]
    others = [column for column in others if column != years.line and cells[rows, column].any()]
    text = [column for column in others if roles.is_text(cells[rows, column])]
    left = [
        cells[top, column] or "one without a heading" for column in others if column not in text
    ]
    left += [years.labels[row] for row in np.flatnonzero(has_values & ~years.dated & ~is_mistyped)]

    row, column = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
    labels = [keys.filled_forward(cells[:, each], top + 1)[row] for each in text]
    labels += [each[column] for each in unmerged(cells[: top + 1])[:top]]
    # A heading between the years starts a section, and one may stand above the first.
    is_data = years.dated | has_values
    sections = ["" if is_data[place] else lone_name(line) for place, line in enumerate(cells)]
    labels.append(keys.filled_forward(np.array(sections, dtype=object), top - 1)[row])
    year = keys.filled_forward(years.labels, top + 1) if labels[:-1] else years.labels
    periods = joined(year[row], cells[top, column])
    header = [*(cells[top, each] for each in text), *[""] * (len(labels) - len(text))]
    name = _stated_name(grid.cells[: years.line if across else top])
    body = np.column_stack([periods, *labels, cells[row, column]])
    numbers = grid.rows[column if across else row]
    grid.reading.correct(SPLIT_FAULT)
    grid.reading.note(
        f"Each year's {cells[top, columns[0]]} to {cells[top, columns[-1]]} are read as one series "
        "through time. If they are separate annual series, give --periods years."
    )
    grid.reading.note_list("Left out, as they are not of a month or a quarter", left, 20)
    return replace(
        grid,
        cells=np.vstack([np.array(["period", *header, name], dtype=object), body]),
        rows=np.concatenate([grid.rows[[years.line if across else top]], numbers]),
        widths=np.full(len(body) + 1, body.shape[1]),
    )


def _heads(labels: np.ndarray, body: np.ndarray) -> bool:
    """Whether a line is one of months or quarters, and not of codes of which a few look so."""
    if not (is_part := _parts(labels)).any():
        return False
    others = [
        label
        for label, cells in zip(labels[~is_part], body.T[~is_part], strict=True)
        if not (part(label) or is_half_year(label)) and any(map(is_value, cells))
    ]
    return len(set(others)) <= is_part.sum() + 2  # as the years and their totals have values too


def _parts(cells: np.ndarray) -> np.ndarray:
    for months in (_MONTH_NUMBERS, [month.zfill(2) for month in _MONTH_NUMBERS]):
        numbered = np.isin(cells, months)
        if cells[numbered].tolist() == months:
            return numbered
    if not are_parts(cells):
        return np.zeros(len(cells), dtype=bool)
    found = [part(cell) for cell in cells]
    return np.array([each is not None and each.frequency != "Y" for each in found])


def _numbered_to_four(cells: np.ndarray) -> list[str]:
    """Headings such as 1 to 4 or gdp_q1 to gdp_q4, which may be quarters or quartiles."""
    found = [cell for cell in cells if re.fullmatch(r"(.*[_ ][qQ])?\d", cell)]
    return found if [cell[-1] for cell in found] == list("1234") else []


def _stated_name(above: np.ndarray) -> str:
    """The name in a row such as "Series Id:, CUUR0000SA0"."""
    named = (row[1] for row in above if fold(row[0]) in headings("series") and row[1])
    return next(named, UNNAMED)
