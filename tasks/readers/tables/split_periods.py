"""Periods that are spread over cells: a year beside its months, or written once above them."""

from collections import Counter
from itertools import pairwise

import numpy as np

from macrolens.tasks.readers.periods import fiscal_year, is_half_year, mark, part, stamp

SPLIT_FAULT = "months or quarters beside their years were read as annual series"


def are_parts(cells: np.ndarray) -> bool:
    """Whether labels are months or quarters. M1, M2 and M3 alone are more likely money."""
    labels = [cell for cell in dict.fromkeys(cells) if cell]
    found = [each for each in map(part, labels) if each and each.frequency != "Y"]
    counts = Counter(within.form for within in set(found))
    is_padded = "month" in counts and any("0" in label for label in labels if part(label))
    return bool(
        counts["named month"] > 1
        or counts["range"] > 1
        or (counts["quarter"] >= 4 and {"Q5", "V"}.isdisjoint(labels))
        or counts["month"] > (1 if is_padded else 6)
    )


def run_on(years: np.ndarray, parts: np.ndarray) -> bool:
    """Whether a few months or quarters follow each other without a gap, over a new year."""
    stamps = filter(None, map(stamp, set(joined(years, parts))))
    found = {period for period in stamps if period.frequency != "Y"}
    steps = set(np.diff(sorted(12 * each.year + each.month for each in found)).tolist())
    return len({each.year for each in found}) > 1 and steps in ({1}, {3})


def counts_round(cells: np.ndarray) -> bool:
    """Whether bare numbers count the quarters or the months, year after year."""
    numbers = np.array([int(cell) for cell in cells if cell.isdecimal() and len(cell) < 3])
    if len(numbers) < 4 or numbers.min() != 1 or numbers.max() not in (4, 12):
        return False
    steps = np.diff(numbers) % numbers.max()
    return bool(np.isin(steps, (1, numbers.max() - 1)).mean() > 0.8)


def are_fiscal_quarters(years: np.ndarray, parts: np.ndarray) -> bool:
    """Whether numbered quarters belong to fiscal years, whose first quarter may be any."""
    found = [each.form for each in map(part, set(parts)) if each]
    return "quarter" in found and any(map(fiscal_year, set(years)))


def joined(years: np.ndarray, parts: np.ndarray, *, quarters: bool = False) -> np.ndarray:
    """The whole period where a year has a part. A merged cell holds its year once.

    `quarters` says that bare numbers count quarters.
    """
    labels = years.copy()
    places, owners, year = [], [], ""
    for index, (cell, within) in enumerate(zip(years, parts, strict=True)):
        year = cell or year
        if within and (_year(year) is not None):
            places.append(index)
            owners.append(year)
    first = _first_month(owners, [_month(parts[index]) for index in places])
    for index, owner in zip(places, owners, strict=True):
        labels[index] = _whole(owner, parts[index], first, quarters)
    return labels


def carried(cells: np.ndarray, *, numbers: bool) -> np.ndarray:
    """The whole period where the year is written once, above months or quarters that lack it.

    With `numbers`, a month may be a bare number.
    """
    loose = {cell for cell in set(cells) if _is_loose(cell) and (numbers or not cell.isdecimal())}
    if len(loose) < 2:
        return cells
    years = np.full(len(cells), "", dtype=object)
    is_loose = np.zeros(len(cells), dtype=bool)
    month = 0
    for index, cell in enumerate(cells):
        if found := stamp(cell):
            years[index] = cell if _year(cell) is not None else str(found.year)
            month = found.month if found.frequency == "M" else 0
        elif cell.isdecimal():
            # A bare number may be a value, so it is a month only directly after the month before.
            is_loose[index] = cell in loose and 0 < month == int(cell) - 1
            month = int(cell) if is_loose[index] else 0
        else:
            is_loose[index], month = cell in loose, 0
    whole = joined(years, np.where(is_loose, cells, ""))
    return np.where(is_loose & (whole != ""), whole, cells)


def _is_loose(cell: str) -> bool:
    if cell.isdecimal():
        return len(cell) < 3 and 1 <= int(cell) <= 12
    return not stamp(cell) and (found := part(cell)) is not None and found.frequency != "Y"


def _year(cell: str) -> int | None:
    found = stamp(cell)
    return found and (found.year if found.frequency == "Y" else fiscal_year(cell))


def _month(cell: str) -> int:
    """The month that a named month or range starts with, or else 0."""
    found = part(cell)
    if found is None or found.form not in ("named month", "range"):
        return 0
    return found.month if found.form == "named month" else (found.month - 3) % 12 + 1


def _first_month(years: list[str], months: list[int]) -> int:
    """The month with which the years start: April, where 2019-20 runs from April to March."""
    named = [(_year(year) or 0, month) for year, month in zip(years, months, strict=True) if month]
    starts: Counter[int] = Counter()
    for pair in pairwise(named):
        (early, last), (late, first) = sorted(pair)
        if late == early + 1 and (first - last) % 12 in (1, 3):
            starts[first if first < last or first > 3 else 1] += 1
    if len(starts) == 1 and len({month for _, month in named}) >= 4:
        return next(iter(starts))
    return named[0][1] if named and fiscal_year(years[0]) and not starts else 1


def _whole(year: str, within: str, first: int, quarters: bool) -> str:
    number, month = _year(year) or 0, _month(within)
    if is_half_year(within):
        return f"{number} {within}"
    if not month and (stamp(year) or ("",))[0] != "year":
        return f"{year} {within}"  # no period: a fiscal year's first quarter may be any
    number += 0 < month < first
    marked = f" {mark(year)}" if mark(year) else ""
    if within.isdecimal():
        return f"{number}{'Q' if quarters else '-'}{within}{marked}"
    return f"{number} {within}{marked}"
