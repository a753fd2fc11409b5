"""A column of dates. What one cell leaves open, such as the century, the whole column settles."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.tasks.readers.grid import Reading
from macrolens.tasks.readers.languages import in_english
from macrolens.tasks.readers.periods import Stamp, fiscal_year, stamp
from macrolens.tasks.readers.time_zones import local_days

_EITHER_ORDER = ("slashes", "dashes", "points")
_NAMED_BY_ITS_END = re.compile(r"(?i)fy\W*\d+\D*|\d+ ?fy\D*")
_EPOCH = date(1970, 1, 1).toordinal()

Fail = Callable[[int, str], InputError]


@dataclass(frozen=True)
class Dates:
    days: np.ndarray  # datetime64[D]: a date, or the first day of a period (a week's last)
    stated: np.ndarray  # the frequency that each one's form states; D for a date
    fiscal: bool = False  # whether its years end in the year after the one that dates them

    @property
    def last_months(self) -> np.ndarray:
        return self.days.astype("M8[M]") + 2 * (self.stated == "Q") + 11 * (self.stated == "Y")

    def take(self, rows: np.ndarray) -> "Dates":
        return Dates(self.days[rows], self.stated[rows], self.fiscal)


def read_dates(
    cells: np.ndarray, reading: Reading, fail: Fail, *, mixed: bool = False, daily: bool = True
) -> Dates:
    """`fail(index, problem)` makes the errors. With `mixed`, each frequency has its own form.

    Without `daily`, the dates are known to be a month or more apart.
    """
    codes, labels = pd.factorize(cells)
    labels = _from_fractions(labels if all(map(stamp, labels)) else in_english(labels))
    labels = _without_superscripts(labels, reading)

    def fail_at(label: int, problem: str) -> InputError:
        return fail(int((codes == label).argmax()), f"'{labels[label][:60]}' {problem}")

    stamps: list[Stamp] = []
    for index, label in enumerate(labels):
        if not label:
            raise fail(int((cells == "").argmax()), "the row has no date. Add one, or remove it.")
        if (found := stamp(label)) is None or found.form == "fraction":
            raise fail_at(
                index, "is not a date. Write it like 2024-03-31, 2024-03, 2024Q1 or 2024."
            )
        stamps.append(found)
    stamps = _ranges(_quarter_codes(_fiscal_years(stamps, labels, reading), reading), reading)
    firsts: dict[str, int] = {}
    later = {written.frequency for written in stamps if written.year > 1900}
    for index, found in enumerate(stamps):
        if 100 < found.year <= 1900 and found.form != "serial":
            if found.frequency == "M" and later == {"D"}:
                stamps[index] = found._replace(frequency="D")
            continue  # Excel has no such dates, so a workbook holds them as text
        first = firsts.setdefault(found.frequency if mixed else "", index)
        if stamps[first].form != found.form:
            raise fail_at(
                index,
                f"is not written like '{labels[first]}' before it: the date format changes. "
                "Use one format throughout, and check that the dates still match the values.",
            )
    if len({each.year for each in stamps if each.year < 100}) == 100:
        # Over more than a century, the same text stands for different dates.
        stamps, labels, codes = [stamps[code] for code in codes], cells, np.arange(len(cells))
    if not any(re.fullmatch(r"\d{4}-0\d", label) for label in labels):
        stamps = _numbered_quarters(stamps, reading)
    stamps = _with_centuries(stamps, reading)
    days = local_days(_days(stamps, reading, fail_at, daily), labels, reading)
    fiscal = [label for label, each in zip(labels, stamps, strict=True) if each.form == "fiscal"]
    straddles = not all(map(_NAMED_BY_ITS_END.fullmatch, fiscal))
    return Dates(days, np.array([each.frequency for each in stamps]), straddles).take(codes)


def _from_fractions(labels: np.ndarray) -> np.ndarray:
    """R dates the quarters of a year as 2020, 2020.25 and so on, and its months in twelfths."""
    if not all(re.fullmatch(r"\d{4}(\.\d+)?", label) for label in labels):
        return labels
    months = 12 * labels.astype(float)
    whole = months.round().astype(int)
    if np.abs(months - whole).max() > 0.05 or not (whole % 12).any():
        # Where 2020.09 is September, a spreadsheet shortens October to 2020.1.
        if not any(re.fullmatch(r"\d{4}\.0[1-9]", label) for label in labels):
            return labels
        return np.array([re.sub(r"\.1$", ".10", label) for label in labels], object)
    return np.array([f"{month // 12}-{month % 12 + 1:02}" for month in whole], dtype=object)


def _fiscal_years(stamps: list[Stamp], labels: np.ndarray, reading: Reading) -> list[Stamp]:
    """2000-01 is a month, unless every such label names a year and the next."""
    unsure = [index for index, each in enumerate(stamps) if each.form == "numbered"]
    may_be_months = all(1 <= stamps[index].month <= 12 for index in unsure)
    if (
        unsure
        and all(fiscal_year(labels[index]) for index in unsure)
        and (len(unsure) > 1 or not may_be_months or reading.periods == "years")
        and reading.periods != "months"
    ):
        stamps = [
            Stamp("fiscal", "Y", each.year) if each.form == "numbered" else each for each in stamps
        ]
        if may_be_months:
            reading.correct("fiscal years were read as months")
            reading.note(f"If '{labels[unsure[0]]}' is a month, give --periods months.")
    if any(each.form == "fiscal" for each in stamps):
        reading.note("Fiscal years: 2023-24 starts in 2023, and FY2023 is taken to end in 2023.")
    return stamps


def _without_superscripts(labels: np.ndarray, reading: Reading) -> np.ndarray:
    """Among years, 20201 is 2020 with a footnote's superscript, which a workbook does not show."""

    def form(label: str) -> str:
        return written.form if (written := stamp(label)) else ""

    forms, known, labels = [*map(form, labels)], set(labels), labels.copy()
    usual = Counter(form for form in forms if form not in ("", "serial")).most_common(1)
    for index in np.flatnonzero(np.isin(forms, ("", "serial"))) if usual else ():
        bare = re.sub(r"(?<=\w)\d(,\d)*$", "", labels[index])
        if form(bare) == usual[0][0] and bare not in known and 2 * usual[0][1] >= len(labels):
            reading.note(f"'{labels[index]}' is read as '{bare}' with a footnote's number.")
            labels[index] = bare
    return labels


def _quarter_codes(stamps: list[Stamp], reading: Reading) -> list[Stamp]:
    """20191 to 20194 and then 20201 are quarters. To Excel, they would be days in 1955."""
    codes = np.array([each.day for each in stamps if each.form == "serial"])
    years, quarters = np.divmod(codes, 10)
    if len(codes) < 2 or reading.periods == "days" or not np.isin(quarters, (1, 2, 3, 4)).all():
        return stamps
    if years.min() < 1800 or years.max() > 2199:
        return stamps
    if np.median(np.diff(np.sort(4 * years + quarters))) > 4:
        return stamps
    reading.correct("quarter codes were read as Excel's days")
    reading.note(
        f"'{codes[0]}' is read as {years[0]}Q{quarters[0]}. "
        "If it is Excel's number for a day, give --periods days."
    )
    return [
        Stamp("quarter code", "Q", each.day // 10, 3 * (each.day % 10) - 2)
        if each.form == "serial"
        else each
        for each in stamps
    ]


def _ranges(stamps: list[Stamp], reading: Reading) -> list[Stamp]:
    """Three months are a quarter, unless the ranges move on month by month."""
    if any(each.form == "range" and each.month % 3 for each in stamps):
        reading.note("Each range of three months is dated by its last month.")
        return stamps
    return [
        each._replace(frequency="Q", month=each.month - 2) if each.form == "range" else each
        for each in stamps
    ]


def _numbered_quarters(stamps: list[Stamp], reading: Reading) -> list[Stamp]:
    """1990:1 to 1990:4 and then 1991:1 are quarters."""
    if reading.periods == "months" or any(each.form != "numbered" for each in stamps):
        return stamps
    if {each.month for each in stamps} != {1, 2, 3, 4} or len({each.year for each in stamps}) < 2:
        return stamps
    reading.note(
        "The periods of each year are numbered 1 to 4, and are read as quarters. "
        "If they are months, give --periods months."
    )
    return [each._replace(frequency="Q", month=3 * each.month - 2) for each in stamps]


def _with_centuries(stamps: list[Stamp], reading: Reading) -> list[Stamp]:
    """Two-digit years make the shortest span that they can, which ends from 1950 to 2049."""
    short = np.array([each.year for each in stamps if each.year < 100])
    if not len(short):
        return stamps
    seen = np.unique(short)
    if len(seen) == 100:  # a century or more: only the order can tell
        years = np.unwrap(short, period=100)
    else:
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        years = short - 100 * (short > last)
    years = years + (years.max() - 50) % 100 + 1950 - years.max()
    reading.note(f"Two-digit years are read as {years.min()} to {years.max()}.")
    full = iter(years.tolist())
    return [each._replace(year=next(full)) if each.year < 100 else each for each in stamps]


def _days(stamps: list[Stamp], reading: Reading, fail: Fail, daily: bool) -> np.ndarray:
    unsure = [index for index, each in enumerate(stamps) if each.form in _EITHER_ORDER]
    orders = [False, True] if unsure and reading.day_first is None else [bool(reading.day_first)]
    by_order = {
        day_first: np.array([_day(each, day_first) for each in stamps], dtype="datetime64[D]")
        for day_first in orders
    }
    valid = {order: days for order, days in by_order.items() if not np.isnat(days).any()}
    if not valid:
        nearest = min(by_order, key=lambda order: np.isnat(by_order[order]).sum())
        order = f" with the {'day' if nearest else 'month'} first" if unsure else ""
        raise fail(int(np.isnat(by_order[nearest]).argmax()), f"is not a date{order}. Correct it.")
    if len(valid) == 2 and (valid[True] != valid[False]).any():
        regular = [order for order, days in valid.items() if _is_regular(days[unsure], daily)]
        is_annual = len({stamps[index][3:] for index in unsure}) == 1 and len(unsure) > 2
        if len(regular) != 1 and not is_annual and stamps[unsure[0]].form != "points":
            raise fail(
                int((valid[True] != valid[False]).argmax()),
                "may have the day or the month first, and no other date tells. "
                "Give --day-first or --month-first, or write the dates like 2024-03-31.",
            )
        chosen = regular[0] if len(regular) == 1 else stamps[unsure[0]].form == "points"
        valid = {chosen: valid[chosen]}
    day_first, days = next(iter(valid.items()))
    if day_first and reading.day_first is None:
        reading.note("Dates are read with the day first.")
    return days


def _is_regular(days: np.ndarray, daily: bool) -> bool:
    """Whether the dates fall on the same day of each month, or run on from day to day."""
    days = np.unique(days)
    gaps = np.diff(days).astype(int)
    is_daily = bool((gaps <= 4).all() and (gaps == 1).any()) or bool((gaps == 7).all())
    return (daily and is_daily) or len(np.unique(days - days.astype("datetime64[M]"))) == 1


def _day(written: Stamp, day_first: bool) -> int | None:
    """Days since 1970, or None for a date that does not exist."""
    form, _, year, month, day = written
    if day_first and form in _EITHER_ORDER:
        month, day = day, month
    try:
        if form == "serial":
            found = date(1899, 12, 30) + timedelta(day)
        else:
            found = date.fromisocalendar(year, day, 7) if form == "week" else date(year, month, day)
    except ValueError:
        return None
    return found.toordinal() - _EPOCH
