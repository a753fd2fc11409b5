"""The lines of a sheet that hold periods, and how regular each is.

A line is a column, or a row where the sheet is passed in transposed.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import HEAD_ROWS, Reading, fold
from macrolens.tasks.readers.naming import has_word, headings
from macrolens.tasks.readers.numbers import is_number, is_value
from macrolens.tasks.readers.periods import part, split_title, stamp
from macrolens.tasks.readers.tables.cells import Beside, is_name, mostly, sample
from macrolens.tasks.readers.tables.split_periods import are_fiscal_quarters, carried
from macrolens.tasks.readers.tables.whole_periods import whole_periods

_USUAL_GAPS = [1, 7, 28, 29, 30, 31, 89, 90, 91, 92, 365, 366]  # in days


@dataclass(frozen=True)
class Axis:
    lines: tuple[int, ...]  # the line of the periods, then any that hold parts of them
    labels: np.ndarray  # the line's cells, with each period made whole
    dated: np.ndarray  # which of `labels` are periods
    days: np.ndarray  # their dates, which are NaT throughout where one of them is faulty
    headings: list[int]  # the places at which a heading such as "date" stands
    titles: np.ndarray | None = None  # what stood beside each period, as in "Volume 2020K1"
    is_publication: bool = False  # the heading says that these are dates of release
    is_unnamed: bool = False  # it has no heading but perhaps one such as Date.1, as no series has

    @property
    def line(self) -> int:
        return self.lines[0]

    @property
    def span(self) -> tuple[int, int]:
        """From the first period to after the last."""
        return int(self.dated.argmax()), len(self.dated) - int(self.dated[::-1].argmax())

    @cached_property
    def periods(self) -> np.ndarray:
        return pd.unique(self.labels[self.dated])

    @cached_property
    def is_written(self) -> bool:
        """Whether the periods cannot be taken for numbers, as years can."""
        return mostly(lambda period: not is_number(period), sample(self.periods))

    @cached_property
    def is_annual(self) -> bool:
        days = np.unique(self.days[self.dated])
        stated = {found.form for found in map(stamp, sample(self.periods)) if found}
        is_fiscal = len(days) > 1 and bool((days == days.astype("datetime64[Y]")).all())
        return stated <= {"year", "fiscal"} or (stated == {"numbered"} and is_fiscal)

    @cached_property
    def is_regular(self) -> bool:
        days = self.days[self.dated]
        if np.isnat(days).any():  # the fault is reported once the table is read
            return self.is_written and len(self.periods) > 1
        # Numbers are periods only if they run like them. Dates may be in any order.
        gaps = np.diff(np.unique(days) if self.is_written else days).astype(int)
        gaps = gaps[gaps != 0]
        if not self.is_written and len(self.periods[0]) > 5 and len(gaps) > 1:
            return len(set(np.sign(gaps))) == 1 or bool(np.isin(gaps, _USUAL_GAPS).mean() > 0.6)
        return bool(len(gaps) and np.isin(np.abs(gaps), _USUAL_GAPS).mean() > 0.6)

    @property
    def is_distinct(self) -> bool:
        return len(self.periods) > 0.9 * self.dated.sum()

    def take(self, places: slice) -> "Axis":
        inside = [row - places.start for row in self.headings if places.start <= row < places.stop]
        return Axis(self.lines, self.labels[places], self.dated[places], self.days[places], inside)

    def agrees_with(self, other: "Axis") -> bool:
        """Whether both lines give the same periods, be it in other words or to the year only."""
        both = self.dated & other.dated
        years = [axis.days[both].astype("datetime64[Y]") for axis in (self, other)]
        return bool(both.any() and (years[0] == years[1]).mean() > 0.9)


def find_axes(cells: np.ndarray, reading: Reading, *, across: bool = False) -> list[Axis]:
    """Every column of `cells` that holds periods, from the left."""
    filled = cells != ""
    samples = [cells[sample(np.flatnonzero(own)), line] for line, own in enumerate(filled.T)]
    used = filled.any(axis=0)
    leading = np.flatnonzero(used)[:2]
    parts = [line for line, some in enumerate(samples) if mostly(part, some)]
    blocks = np.cumsum(~used)  # an empty line parts one block from the next
    found, rows = [], Beside(cells)
    for line, some in enumerate(samples):
        labels, titles = cells[:, line], None
        if across and _has_titles(some):
            titles, labels = np.array([split_title(cell) for cell in labels], dtype=object).T
            some = sample(labels[labels != ""])
        if not _may_hold_periods(some):
            continue
        named = [
            place
            for place, cell in enumerate(labels[:HEAD_ROWS])
            if cell[:1].isalpha() and len(cell) < 30 and fold(cell) in headings("time")
        ]
        is_bare = all(is_number(cell) for cell in some if stamp(cell))
        is_unnamed = bool(stamp(some[0])) or has_word(some[0], "date")
        leads = across or line in leading or not used[line - 1] or bool(parts) or is_unnamed
        if is_bare and not (named or leads):
            continue
        whole = titles is None and whole_periods(cells, line, named, parts, blocks == blocks[line])
        lines, labels = whole or ((line,), carried(labels, numbers=not across))
        if lines[1:] and are_fiscal_quarters(cells[:, line], cells[:, lines[1]]):
            raise reading.error(
                "its quarters are those of fiscal years, and nothing says in which month these "
                "start. Write each quarter's months, as in Apr-Jun, or its calendar quarter."
            )
        axis = _axis(lines, labels, named, reading, rows, across)
        if axis and (axis.is_written or axis.headings or axis.is_regular):
            axis = replace(axis, titles=titles, is_unnamed=is_unnamed)
            found.append(replace(axis, is_publication=_is_publication(cells, axis)))
    return found


def _may_hold_periods(some: np.ndarray) -> bool:
    others = [cell for cell in some if not stamp(cell)]
    periods = len(some) - len(others)
    return periods > 0 and 2 * periods >= sum(len(cell) > 2 and is_number(cell) for cell in others)


def _axis(
    lines: tuple[int, ...],
    labels: np.ndarray,
    named: list[int],
    reading: Reading,
    rows: Beside,
    across: bool,
) -> Axis | None:
    codes, distinct = pd.factorize(labels)
    dated = np.array([stamp(label) is not None for label in distinct])[codes]
    digits = np.array([len(each) < 40 and bool(re.search(r"\d", each)) for each in distinct])[codes]
    if not dated.any():
        return None
    last = np.flatnonzero(dated)[-1]
    named = [place for place in named if place < last]
    dated[: named[0] if named else 0] = False
    # Notes below the table may hold digits too. Numbers there make this a column of values.
    below = sum(map(is_value, sample(labels[last + 1 :])))
    heads_values = dated.sum() == 1 and below and not named
    if heads_values or 2 * dated.sum() < digits[dated.argmax() : last + 1].sum() + below:
        return None
    if not across:
        _drop_stray_dates(dated, rows, lines)
    elif dated.sum() > 2:
        _drop_download_date(dated, labels, rows, lines)
    days = np.full(len(labels), "NaT", dtype="datetime64[D]")
    with suppress(InputError):
        days[dated] = read_dates(labels[dated], reading.aside(), reading.fail, mixed=True).days
    return Axis(lines, labels, dated, days, named)


def _is_publication(cells: np.ndarray, axis: Axis) -> bool:
    above = np.flatnonzero(axis.labels[: axis.span[0]] != "")
    if axis.headings or not len(above) or not has_word(axis.labels[above[-1]], "publication"):
        return False
    if "period" in fold(axis.labels[above[-1]]):  # the corner of a triangle names both its sides
        return False
    # "Last update" with dates beside it is the label of its own row.
    return not any(map(stamp, cells[above[-1], max(axis.lines) + 1 :][:2]))


def _drop_stray_dates(dated: np.ndarray, beside: Beside, lines: tuple[int, ...]) -> None:
    """A date in a title or a footnote has no numbers beside it, and stands apart from the rest."""
    rows = np.flatnonzero(dated).tolist()
    start = next((row for row in rows if beside.has(is_value, row, lines)), None)
    if start is None:
        return
    end = next(row for row in reversed(rows) if beside.has(is_value, row, lines)) + 1
    # A first row that holds names is the header, whatever stands in its corner.
    while start and dated[start - 1] and (start > 1 or not beside.has(is_name, 0, lines)):
        start -= 1
    while end < len(dated) and dated[end]:
        end += 1
    dated[:start] = dated[end:] = False


def _drop_download_date(
    dated: np.ndarray, labels: np.ndarray, beside: Beside, lines: tuple[int, ...]
) -> None:
    """A date at either end of a row of periods is none if it is unlike them, or over labels."""
    places = np.flatnonzero(dated)
    for edge, inner, far in (places[[0, 1, -1]], places[[-1, -2, 0]]):
        date, period, last = filter(None, map(stamp, labels[[edge, inner, far]]))
        is_empty, is_unlike = not beside.has(is_value, edge, lines), date.form != period.form
        if is_empty and beside.has(is_name, edge, lines):
            dated[edge] = not (is_unlike or date[2:] > last[2:] > period[2:])
        elif is_empty or abs(edge - inner) > 1:
            dated[edge] = not (is_unlike and date.frequency == "D")


def _has_titles(some: np.ndarray) -> bool:
    titled = sum(bool(split_title(cell)[0]) for cell in some)
    return titled > 1 and titled > sum(stamp(cell) is not None for cell in some)
