"""From dated values to observations: the frequency of each series, and one value a period."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES, is_coarser
from macrolens.tasks.readers.dates import Dates, Fail
from macrolens.tasks.readers.grid import Reading
from macrolens.tasks.readers.parsed import OBSERVATIONS, SERIES, Parsed
from macrolens.tasks.readers.tables.keys import numbered

_MONTHS = {"M": 1, "Q": 3, "Y": 12}

Facts = dict[str, dict[str, object]]  # code, group, description and source, by series


class Series(NamedTuple):
    country: str
    name: str
    frequency: str
    days: np.ndarray  # ascending, and only those with a value
    values: np.ndarray
    fiscal: bool = False  # as in Dates
    vintage: str = ""  # in a triangle


class Calendar(NamedTuple):
    """The dates that one or more series share."""

    frequency: str
    days: np.ndarray  # ascending
    order: np.ndarray  # where each of `days` stood
    fiscal: bool

    def series(self, country: str, name: str, values: np.ndarray, *, exact: bool = False) -> Series:
        """Unless `exact`, values in every third month alone make a quarterly series, and so on."""
        values = values[self.order]
        present = ~np.isnan(values)
        days, frequency = self.days[present], self.frequency
        if not exact and 3 <= len(days) < len(values):
            own = frequency_of(days)
            steps, step = np.diff(ordinals(days, own)), 7 if own == "W" else 1
            if is_coarser(own, frequency) and steps.min() > 0 and np.median(steps) == step:
                frequency = own
        return Series(country, name, frequency, days, values[present], self.fiscal)


def calendar(
    dates: Dates, fail: Fail, *, ordered: bool = False, exact: bool = False, lone: str = "D"
) -> Calendar:
    """Checks that no period repeats and, if `ordered`, that the dates only rise or only fall.

    `exact` takes periods at their word. `lone` is the frequency of a single date.
    """
    stated = str(dates.stated[0])
    if (other := dates.stated != stated).any():
        kinds = f"{FREQUENCY_NAMES[stated]} to {FREQUENCY_NAMES[dates.stated[other.argmax()]]}"
        raise fail(
            int(other.argmax()),
            f"the date format changes from {kinds} within a series. Keep one frequency for each.",
        )
    order = np.argsort(dates.days, kind="stable")
    days = dates.days[order]
    frequency = stated
    if not exact and len(days) > (1 if stated == "D" else 2):
        found = frequency_of(days)
        frequency = found if is_coarser(found, stated) else stated
    elif not exact and stated == "D":
        frequency = lone
    if len(repeats := np.flatnonzero(np.diff(ordinals(days, frequency)) == 0)):
        period = period_texts(days[repeats[:1]], frequency)[0]
        raise fail(
            int(order[repeats[0] : repeats[0] + 2].max()),
            f"the period {period} is a duplicate. Keep one value for each series and period.",
        )
    if ordered:
        _check_order(dates.days, frequency, fail)
    return Calendar(frequency, days, order, dates.fiscal and stated == "Y")


def frequency_of(days: np.ndarray) -> str:
    """The frequency that the spacing of the dates shows."""
    numbers = np.sort(days.astype(int))  # integers sort much faster than dates
    gaps = np.sort(np.diff(numbers))
    gaps = gaps[gaps != 0]
    usual = gaps[(len(gaps) - 1) // 2] if len(gaps) else 1
    if usual < 25:
        return "W" if usual >= 6 and gaps[0] >= 4 else "D"
    step = np.gcd.reduce(np.diff(ordinals(days, "M")))
    return "M" if step % 3 or not step else "Q" if step % 12 else "Y"


def ordinals(days: np.ndarray, frequency: str) -> np.ndarray:
    """Periods since 1970. Weeks count in days, as they keep the day that they are dated by."""
    if frequency in _MONTHS:
        return days.astype("datetime64[M]").astype(int) // _MONTHS[frequency]
    return days.astype(int)


def period_texts(days: np.ndarray, frequency: str) -> list[str]:
    numbers = ordinals(days, frequency)
    if frequency == "Q":
        return [f"{1970 + number // 4}Q{number % 4 + 1}" for number in numbers.tolist()]
    unit = frequency if frequency in _MONTHS else "D"
    return np.datetime_as_string(numbers.astype(f"datetime64[{unit}]")).tolist()


def groups(*keys: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of each distinct key, in order of first appearance."""
    codes = numbered(*keys)
    order = np.argsort(codes, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def within(rows: np.ndarray, fail: Fail) -> Fail:
    """`fail` for a selection of the rows."""
    return lambda index, problem: fail(int(rows[index]), problem)


def with_values(found: Sequence[Series], reading: Reading) -> list[Series]:
    kept = [each for each in found if len(each.values)]
    if not kept:
        raise reading.error(
            "it holds no values. Check what was selected for the download or export."
        )
    empty = {each.name for each in found} - {each.name for each in kept}
    reading.note_list("Left out, as they have no values", sorted(empty))
    return kept


def as_parsed(
    layout: str, dataset: str | None, vintage: str | None, found: Sequence[Series], facts: Facts
) -> Parsed:
    owner = np.repeat(np.arange(len(found)), [len(each.values) for each in found])
    days = np.concatenate([each.days for each in found])
    frequencies = np.array([each.frequency for each in found])
    # Each distinct period is written once.
    texts: list[str] = []
    position = np.zeros(len(days), dtype=int)
    for frequency in np.unique(frequencies).tolist():
        rows = (frequencies == frequency)[owner]
        codes, distinct = pd.factorize(days[rows].astype(int))
        position[rows] = codes + len(texts)
        texts += period_texts(distinct.astype("datetime64[D]"), frequency)
    columns = [pd.array([each[field] for each in found], "str").take(owner) for field in range(3)]
    columns += [pd.array(texts, "str").take(position), np.concatenate([s.values for s in found])]
    rows = pd.DataFrame(dict(zip(OBSERVATIONS, columns, strict=True)))
    if any(fiscal := [series.fiscal for series in found]):
        rows["fiscal"] = np.array(fiscal)[owner]
    if any(vintages := [series.vintage for series in found]):
        rows["vintage"] = pd.array(vintages, "str").take(owner)
    listed = series_table({series.name: facts.get(series.name, {}) for series in found})
    return Parsed(layout, dataset, vintage, rows, listed)


def series_table(facts: Facts) -> pd.DataFrame:
    """A row for each series, from what is known of it."""
    table = pd.DataFrame([{"series": name, **facts[name]} for name in facts], columns=SERIES)
    return table.astype(dict.fromkeys(SERIES, "str") | {"code": "Int64"})


def _check_order(days: np.ndarray, frequency: str, fail: Fail) -> None:
    rises = np.diff(days).astype(int) > 0
    against = np.flatnonzero(rises != (2 * rises.sum() >= len(rises)))
    if len(against):
        before, after = period_texts(days[against[0] :][:2], frequency)
        raise fail(
            int(against[0]) + 1,
            f"the dates are out of order: {after} follows {before}. "
            "Correct the date, or sort the table by date.",
        )
