"""Projections among observations. A model that met them would be told the future."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from macrolens.tasks.readers.flags import PROJECTION_FAULT, flags_projection, names_projection
from macrolens.tasks.readers.grid import HEAD_ROWS, Grid, some
from macrolens.tasks.readers.naming import headings
from macrolens.tasks.readers.observations import Series, ordinals, period_texts
from macrolens.tasks.readers.periods import fiscal_year, mark, stamp
from macrolens.tasks.readers.tables import roles
from macrolens.tasks.readers.tables.table import Table

_YES, _NO = ("1", "true", "yes"), ("0", "false", "no", "")


def marked_periods(
    periods: np.ndarray, headings_over: np.ndarray, table: Grid, sheet: Grid
) -> np.ndarray:
    """Which periods are marked as projections, as 2030F is, or stand under such a heading."""
    marks = {label: found for label in set(periods) if (found := mark(label))}
    if marks:
        table.reading.correct("periods with a mark, such as 2021Q3*, were dropped")
    # BE is a budget estimate, which is made before the year begins.
    known = {"be", *_footnoted(sheet)} if marks else set()
    projected = {
        label
        for label, found in marks.items()
        if flags_projection(found) or found.strip("()[]/") in known
    }
    kept = sorted(set(marks) - projected)
    table.reading.note_list("Periods with a mark, as for provisional figures, are kept", kept)
    marked = _where(periods, projected.__contains__)
    under = _where(headings_over, names_projection)
    return marked if under.all() else marked | under


def _footnoted(sheet: Grid) -> list[str]:
    """The marks that a footnote such as "* Forecast" explains as those of projections."""
    lines = (" ".join(filter(None, row)) for row in sheet.cells[-HEAD_ROWS:])
    found = (re.fullmatch(r"[(\[]?([*†‡#]+|\w\b)[)\]/:.= ]*(\D{1,60})", line) for line in lines)
    # The line may go on to another mark, as in "p provisional; f forecast".
    meanings = {each[1].lower(): re.split(r"[;*]| \W?\w\b", each[2])[0] for each in found if each}
    return [mark for mark, meaning in meanings.items() if names_projection(meaning)]


def indicator_columns(table: Grid) -> list[int]:
    """Columns such as `forecast` that say yes or no of each row."""
    headed = roles.with_role(table, "is_projection")
    answers = {column: set(map(str.lower, table.cells[:, column])) for column in headed}
    return [c for c, own in answers.items() if own <= {*_YES, *_NO} and own & {*_NO}]


def flagged(flags: np.ndarray) -> np.ndarray:
    """Which of a column's flags are those of projections."""
    return _where(flags, flags_projection)


def flagged_down(table: Grid, columns: list[int], text: list[int]) -> np.ndarray:
    """Which cells of `columns` a column of text flags. Each speaks of the values to its left."""
    marked = np.zeros((len(table), len(columns)), dtype=bool)
    flags = {column for column in text if roles.is_flag(table, column)}
    for column in indicator_columns(table):
        marked[_where(table.cells[:, column], lambda cell: cell.lower() in _YES)] = True
    since, places = -1, np.array(columns)
    for column in text:
        rows = _where(table.cells[:, column], flags_projection if column in flags else _says_so)
        # A label of every row, as in a survey of forecasts, sets none apart.
        if rows.any() and not rows.all():
            own = (since < places) & (places < column)
            marked[np.ix_(rows, own if column in flags and own.any() else places >= 0)] = True
        since = column if column in flags else since
    return marked


def after_last_actual(table: Grid, days: np.ndarray) -> np.ndarray:
    """Which of `days` lie after the period in a column such as the IMF's Estimates Start After.

    `days` has a row for each of the table's, or one for all.
    """
    column = table.column(*headings("last_actual"))
    if column is None:
        return np.zeros((len(table), days.shape[1]), dtype=bool)
    codes, labels = pd.factorize(table.cells[:, column])
    return days >= np.array([_end(label) for label in labels])[codes][:, None]


def without(values: np.ndarray, marked: np.ndarray, periods: np.ndarray, table: Grid) -> np.ndarray:
    """`values`, which have a row for each of `periods`, less those that are `marked`."""
    marked = marked & ~np.isnan(values)
    if not marked.any() or table.reading.projections:
        return values
    table.reading.correct(PROJECTION_FAULT)
    when = some(dict.fromkeys(periods[marked.any(axis=1)]), 8)
    table.reading.note(f"Values for {when} are projections, and are left out: {marked.sum()}.")
    return np.where(marked, np.nan, values)


def without_projected_series(table: Table) -> Table:
    """The table less each series that is called a forecast and runs on past all the others.

    A survey's forecasts that are dated when they were made are observations, and stay.
    """
    filled = [each for each in table.series if len(each.days)]
    called = {each.name for each in filled if names_projection(each.name)}
    ends = [each.days[-1] for each in filled if each.name not in called]
    if not ends or table.grid.reading.projections:
        return table
    end = max(ends)
    left = {each.name: each for each in filled if each.name in called and _runs_past(each, end)}
    for name, each in left.items():
        table.grid.reading.correct(PROJECTION_FAULT)
        last = period_texts(each.days[-1:], each.frequency)[0]
        table.grid.reading.note(
            f"'{name}' holds projections, to {last}, and is left out. To keep it, rename it."
        )
    return replace(table, series=[each for each in table.series if each.name not in left])


def _runs_past(series: Series, end: np.datetime64) -> bool:
    later = ordinals(series.days, series.frequency) > ordinals(np.array([end]), series.frequency)
    return bool(later.all() or later.sum() > 1)


def _says_so(cell: str) -> bool:
    return len(cell) < 30 and names_projection(cell)


def _where(cells: np.ndarray, test: Callable[[str], bool]) -> np.ndarray:
    codes, labels = pd.factorize(cells)
    return np.array([test(label) for label in labels], dtype=bool)[codes]


def _end(label: str) -> np.datetime64:
    """The day after a period, or one that never comes."""
    found = stamp(label) or stamp(re.sub(r"(?<=^[12])\W(?=\d{3}$)", "", label))  # as in 2,020
    if found is None or found.year < 100:
        return np.datetime64("9999-01-01")
    if found.frequency == "Y" or fiscal_year(label):
        return np.datetime64(f"{found.year + 1}-01-01")
    months = 12 * (found.year - 1970) + found.month - 1 + (3 if found.frequency == "Q" else 1)
    return np.datetime64(months, "M").astype("datetime64[D]")
