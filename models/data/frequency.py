"""Conversion to a lower frequency, using nothing dated after a period's own end."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from macrolens.models.data.coverage import covered
from macrolens.models.errors import InputError, unknown

# From the highest frequency to the lowest.
FREQUENCY_NAMES = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "annual"}
_MONTHS = {"M": 1, "Q": 3, "Y": 12}
_HOWS = ("mean", "sum", "last")


def is_coarser(frequency: str, than: str) -> bool:
    order = list(FREQUENCY_NAMES)
    return order.index(frequency) > order.index(than)


def period_index(periods: Iterable[str], frequency: str) -> pd.PeriodIndex:
    """Periods from their text. A week is kept as the day that it is dated by."""
    codes, labels = pd.factorize(pd.Index(periods), use_na_sentinel=False)
    step = "D" if frequency == "W" else frequency
    numbers = np.array([_ordinal(label, step) for label in labels.tolist()], dtype=np.int64)
    return pd.PeriodIndex.from_ordinals(numbers[codes], freq=step)


@lru_cache(maxsize=2**16)  # pandas parses slowly, and every vintage repeats the same periods
def _ordinal(period: str, frequency: str) -> int:
    return pd.Period(period, frequency).ordinal


def convert(frame: pd.DataFrame, frequency: str, how: str = "mean") -> pd.DataFrame:
    """`frame` (a PeriodIndex × series) at the frequency M, Q or Y, without gaps in its index.

    From months or quarters, a period needs its last value. One earlier value may be missing, and
    is then interpolated between its two neighbours. From days or weeks, a period takes what is
    there, if the series covers it.
    """
    if frequency not in _MONTHS:
        raise unknown("frequency", frequency, _MONTHS)
    if how not in _HOWS:
        raise unknown("conversion", how, _HOWS)
    if not isinstance(frame.index, pd.PeriodIndex) or frame.index.has_duplicates:
        raise InputError("To change its frequency, a table needs a PeriodIndex without repeats.")
    source = frame.index.freqstr[0]
    if source not in FREQUENCY_NAMES:
        raise unknown("frequency", frame.index.freqstr, FREQUENCY_NAMES)
    if is_coarser(source, frequency):
        raise InputError(
            f"The data are {FREQUENCY_NAMES[source]}, and cannot be made "
            f"{FREQUENCY_NAMES[frequency]}. Choose the frequency {source} or a lower one."
        )
    if frame.empty:
        return frame.set_axis(frame.index.asfreq(frequency))
    frame = frame.sort_index().astype(float)
    ends = frame.index[[0, -1]].asfreq(frequency, how="end")
    periods = pd.period_range(ends[0], ends[1], name=frame.index.name)
    if source in _MONTHS:
        return _from_months(frame, periods, how)
    return _from_days(frame, periods, how)


def _from_months(frame: pd.DataFrame, periods: pd.PeriodIndex, how: str) -> pd.DataFrame:
    step = frame.index.freq
    parts = pd.period_range(periods[0].asfreq(step, "start"), periods[-1].asfreq(step, "end"))
    values = frame.reindex(parts).to_numpy()
    between = np.full(values.shape, np.nan)
    between[1:-1] = (values[:-2] + values[2:]) / 2
    shape = (len(periods), -1, values.shape[1])
    values, between = values.reshape(shape), between.reshape(shape)
    result = values[:, -1]
    if how != "last":
        filled = np.where(np.isnan(values), between, values)
        # The last value is never interpolated, as its neighbour lies in the next period.
        usable = ~np.isnan(result) & (np.isnan(values).sum(axis=1) <= 1)
        result = np.where(usable, getattr(filled, how)(axis=1), np.nan)
    return pd.DataFrame(result, index=periods, columns=frame.columns)


def _from_days(frame: pd.DataFrame, periods: pd.PeriodIndex, how: str) -> pd.DataFrame:
    days = frame.index.asfreq("D", how="end")
    groups = frame.groupby(days.asfreq(periods.freq))
    result = groups.agg(how).where(groups.count() > 0).reindex(periods)
    for position, present in enumerate(frame.notna().to_numpy().T):
        if present.any():
            result.iloc[~covered(days[present].asi8, periods), position] = np.nan
    return result if result.iloc[-1].notna().any() else result.iloc[:-1]


def convert_spliced(frame: pd.DataFrame, frequency: str) -> pd.DataFrame:
    """Means as from `convert`, also over spans in which a series came less often than it does now.

    A survey that was quarterly before it was monthly has one value a quarter, which is then that
    quarter's. Only the dates of a series show where this is so.
    """
    result, source = convert(frame, frequency), frame.index.freqstr[0]
    if source not in _MONTHS or result.empty:
        return result
    frame = frame.sort_index()
    for lower in ("Q", "Y"):
        if is_coarser(lower, source) and not is_coarser(lower, frequency):
            alone = _alone(frame, lower, _MONTHS[lower] // _MONTHS[source])
            if len(alone):
                result = result.fillna(convert(alone, frequency))
    return result


def _alone(frame: pd.DataFrame, frequency: str, step: int) -> pd.DataFrame:
    """At `frequency`: the values in runs of three or more that lie exactly `step` rows apart."""
    periods = frame.index.asfreq(frequency, "end")
    kept = np.zeros(frame.shape, dtype=bool)
    for column, present in enumerate(frame.notna().to_numpy().T):
        rows = np.flatnonzero(present)
        even = np.diff(frame.index.asi8[rows]) == step
        firsts = np.flatnonzero(even[:-1] & even[1:])
        in_runs = rows[np.unique([firsts, firsts + 1, firsts + 2])]
        shared = periods.asi8[rows][periods[rows].duplicated()]
        kept[in_runs[~np.isin(periods.asi8[in_runs], shared)], column] = True
    used = kept.any(axis=1)
    return frame.where(kept)[used].groupby(periods[used]).first()
