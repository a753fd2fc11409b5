"""What the labels of a user's rows say about time, however the periods are written."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError

_YEARS = (1600, 2200)  # other whole numbers are taken to count rows
_REGULAR = 2 / 3  # the share of even steps in a calendar with holes, as against irregular dates
FREQUENCIES = {0: "daily or weekly", 1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "annual"}
_QUARTER = re.compile(r"(?P<year>\d{4})\W?Q(?P<quarter>[1-4])|Q(?P<q>[1-4])\W?(?P<y>\d{4})", re.I)
_MONTH = re.compile(r"(\d{4})(?:\W?M|[-/.:])(0?[1-9]|1[0-2])", re.I)


def times(index: pd.Index) -> np.ndarray | None:
    """Each row's time, as datetime64; None if the labels are not periods or dates."""
    if isinstance(index, pd.MultiIndex):
        return _levels(index)[0]
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp().to_numpy()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    if not len(index) or index.hasnans:
        return None
    if index.inferred_type in ("integer", "floating"):
        return _from_numbers(index.to_numpy(float))
    return _from_text([str(label).strip() for label in index])


def check_oldest_first(labelled: Any, name: str) -> None:
    """Rows out of order would let a calculation use the future, and stacked ones other units."""
    if not isinstance(labelled, pd.Series | pd.DataFrame):
        return
    if (units := stacked_units(labelled.index)) is not None:
        raise InputError(
            f"The rows of the {name} stack several countries or other groups, such as {units[0]} "
            f"and {units[1]}. Give one group at a time, as with groupby."
        )
    if (dates := times(labelled.index)) is not None and not (dates[1:] > dates[:-1]).all():
        row = int((dates[1:] > dates[:-1]).argmin())
        before, after = labelled.index[[row, row + 1]]
        raise InputError(
            f"The dates of the {name} repeat or are out of order: {after} follows {before}. "
            "Give one row per date, oldest first, and one country at a time."
        )


def stacked_units(index: pd.Index) -> pd.Index | None:
    """The countries, or the like, if the rows are those of several."""
    if isinstance(index, pd.MultiIndex):
        others = _levels(index)[1]
    else:
        others = [index] if index.inferred_type in ("string", "categorical") else []
        others = others if index.has_duplicates and times(index) is None else []
    return next((level.unique() for level in others if level.nunique() > 1), None)


def months_apart(dates: np.ndarray) -> int | None:
    """Which of `FREQUENCIES` dates have that are oldest first, if they show one."""
    steps = np.diff(dates.astype("datetime64[M]").astype(int))
    if len(steps) < 3:
        return None
    if np.median(steps) == 0:
        return 0
    step = int(np.gcd.reduce(steps))
    regular = steps.all() and (steps == step).mean() >= _REGULAR
    return step if regular and step in FREQUENCIES else None


def own_frequency(index: pd.Index, filled: np.ndarray) -> int | None:
    """That of the `filled` rows, where it is lower than the index's: quarters among months."""
    if (dates := times(index)) is None or not (months := months_apart(dates[filled])):
        return None
    places = positions(index)
    apart = np.diff(np.flatnonzero(filled) if places is None else places[filled])
    return months if apart.min() > 1 else None


def positions(index: pd.Index) -> np.ndarray | None:
    """For rows that are oldest first: each one's place in their calendar, counted from 0.

    None for rows without dates, for trading days, and for others that follow no calendar.
    """
    if (dates := times(index)) is None or len(index) < 2:
        return None
    if isinstance(index, pd.PeriodIndex) and index.freqstr not in ("D", "B"):
        return (index.asi8 - index.asi8[0]) // index.freq.n
    for unit, least in (("M", 1), ("D", 7)):
        steps = np.diff(dates.astype(f"datetime64[{unit}]").astype(int))
        step = steps.min()
        if step >= least and not (steps % step).any() and (steps == step).mean() >= _REGULAR:
            return np.cumsum([0, *steps // step])
    return None


def _from_numbers(numbers: np.ndarray) -> np.ndarray | None:
    """2024, 2024.25 or 202403."""
    if numbers.min() >= _YEARS[0] and numbers.max() <= _YEARS[1]:
        months = 12 * (numbers - 1970)
        return _months(months.round()) if np.abs(months - months.round()).max() < 0.1 else None
    years, months = np.divmod(numbers, 100)
    if (
        years.min() >= _YEARS[0]
        and years.max() <= _YEARS[1]
        and np.isin(months, range(1, 13)).all()
    ):
        return _months(12 * (years - 1970) + months - 1)
    return None


def _levels(index: pd.MultiIndex) -> tuple[np.ndarray | None, list[pd.Index]]:
    """The rows' times, and the levels that say something else. Of two dates, the last counts."""
    levels = [index.get_level_values(number) for number in range(index.nlevels)]
    for first in range(len(levels) - 1):
        if (dates := _year_and_part(*levels[first : first + 2])) is not None:
            return dates, levels[:first] + levels[first + 2 :]
    readings = [times(level) for level in levels]
    others = [level for level, dates in zip(levels, readings, strict=True) if dates is None]
    return next((dates for dates in readings[::-1] if dates is not None), None), others


def _year_and_part(years: pd.Index, parts: pd.Index) -> np.ndarray | None:
    """Years, each with its quarters or months."""
    if years.inferred_type != "integer" or times(years) is None:
        return None
    if parts.inferred_type != "integer":
        labels = [f"{year} {part}" for year, part in zip(years, parts, strict=True)]
        return _from_text(labels) if times(parts) is None else None
    months = parts.to_numpy(float) * (3 if parts.max() <= 4 else 1)
    return _from_numbers(100 * years.to_numpy(float) + months) if months.max() <= 12 else None


def _from_text(labels: list[str]) -> np.ndarray | None:
    if all(re.fullmatch(r"\d{4}(\d\d)?", label) for label in labels):
        return _from_numbers(np.array(labels, dtype=float))
    if all(quarters := [_QUARTER.fullmatch(label) for label in labels]):
        pairs = [(m["year"] or m["y"], 3 * int(m["quarter"] or m["q"])) for m in quarters if m]
    elif all(months := [_MONTH.fullmatch(label) for label in labels]):
        pairs = [(m[1], int(m[2])) for m in months if m]
    else:
        return _from_dates(labels)
    return _months(np.array([12 * (int(year) - 1970) + month - 1 for year, month in pairs]))


def _from_dates(labels: list[str]) -> np.ndarray | None:
    """With the month or the day first, whichever puts the dates in order."""
    if not all(re.search(r"\d{4}", label) for label in labels):
        return None
    readings = []
    with warnings.catch_warnings(action="ignore"):  # pandas reports the format that it guessed
        for day_first in (False, True):
            dates = pd.to_datetime(labels, dayfirst=day_first, errors="coerce", utc=True)
            if not dates.hasnans:
                readings.append(dates.tz_localize(None))
    # 01/02/2020 and 01/03/2020 are more likely two months than two days.
    readings.sort(key=lambda dates: (not dates.is_monotonic_increasing, dates.day.nunique()))
    return readings[0].to_numpy() if readings else None


def _months(since_1970: np.ndarray) -> np.ndarray:
    return since_1970.astype(int).astype("datetime64[M]")
