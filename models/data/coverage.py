"""Which months, quarters or years a daily or weekly series covers, so that they can be averaged."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

_NEAR = 5  # the gaps that show a series' spacing at some date, which may change over the years
_HOLE = 0.35  # the share of a period that may be missing, as one month of a quarter may
_LATE_START = 2  # working days that a first period may lack, as each country has its own holidays
_EPOCH = date(1970, 1, 1)


def covered(days: np.ndarray, periods: pd.PeriodIndex) -> np.ndarray:
    """For each period, whether values on `days` (since 1970, ascending) make a whole of it."""
    starts, ends = (periods.asfreq("D", edge).asi8 for edge in ("start", "end"))
    gaps = np.diff(days)
    spacing = pd.Series(gaps).rolling(_NEAR, center=True, min_periods=1).median().to_numpy()
    missing = np.zeros(len(periods))
    for gap in np.flatnonzero(gaps > np.maximum(1.6 * spacing, 5)):
        first, last = days[gap] + spacing[gap], days[gap + 1]
        missing += (np.minimum(ends + 1, last) - np.maximum(starts, first)).clip(0)
    whole = missing <= _HOLE * (ends - starts + 1)
    first, last = np.searchsorted(ends, days[[0, -1]])
    is_daily = _spacing(gaps[:_NEAR]) < 5
    whole[first] &= _days_due(days[::-1], starts[first]) <= (_LATE_START if is_daily else 0)
    whole[last] &= _days_due(days, ends[last]) == 0
    return whole


def _spacing(gaps: np.ndarray) -> float:
    return float(np.median(np.abs(gaps))) if len(gaps) else 1.0


def _days_due(days: np.ndarray, edge: int) -> int:
    """How many more values would be due by the day `edge`, going on as `days` end."""
    step, room = _spacing(np.diff(days[-_NEAR - 1 :])), abs(edge - days[-1])
    if step >= 25:
        return int(room // (31 * round(step / 30.4)))
    if step >= 5:
        return int(room // (7 * round(step / 7)))
    recent = {_date(day).weekday() for day in days[-30:]}
    if len(days) < 10:  # too few to show the working week
        recent = set(range(7 if recent - set(range(5)) else 5))
    ahead = map(_date, days[-1] + np.sign(edge - days[-1]) * np.arange(1, room + 1))
    due = [day for day in ahead if day.weekday() in recent]
    if len(recent) == 7 or not due:
        return len(due)
    # A holiday is no day off for a series that has had a value on it in another year.
    years = range(_date(days.min()).year, _date(days.max()).year + 1)
    seen, holidays = set(days.tolist()), [pair for year in years for pair in _holidays(year)]
    worked = {number for number, day in holidays if (day - _EPOCH).days in seen}
    return len(set(due) - {day for number, day in holidays if number not in worked})


def _date(day: int) -> date:
    return _EPOCH + timedelta(int(day))


@cache
def _holidays(year: int) -> tuple[tuple[int, date], ...]:
    """The days near the turn of a month on which markets close, numbered alike in each year."""
    easter = (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()
    ends = date(year, 5, 31), date(year, 8, 31)
    days = [date(year, *day) for day in ((1, 1), (1, 2), (1, 3), (5, 1), (12, 30), (12, 31))]
    days += [easter + timedelta(offset) for offset in (-3, -2, 1, 39, 50)]  # to Whit Monday
    days += [end - timedelta(end.weekday()) for end in ends]  # Memorial Day, and bank holidays
    return tuple(enumerate(days))
