"""The one-sided Hodrick-Prescott filter."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.row_labels import (
    FREQUENCIES,
    check_oldest_first,
    months_apart,
    own_frequency,
    positions,
    times,
)
from macrolens.models.errors import InputError

_FEWEST_CHANGES = 8  # fewer may be evenly spaced by chance


def one_sided_hp(series: Any, smoothing: float) -> Any:
    """The real-time trend: at each period, the last point of the HP trend of the data so far.

    `series` is a Series, a frame (filtered by column) or a sequence, oldest first and evenly
    spaced; the trend has the same shape and labels. It is missing where the series is. The BIS
    credit-to-GDP trend has a `smoothing` of 400,000. A quarterly column of a monthly frame is
    filtered by quarter.
    """
    if not isinstance(smoothing, Real) or not 0 < float(smoothing) < math.inf:
        raise InputError(
            f"The smoothing is {smoothing!r}. Give a positive number, such as 400000 for the "
            "credit cycle in quarterly data."
        )
    if isinstance(series, pd.DataFrame):
        return series.apply(one_sided_hp, smoothing=smoothing)
    values = _values(series)
    if not isinstance(series, pd.Series):
        return np.array(_kalman(values.tolist(), 1 / smoothing))
    check_oldest_first(series, "series")
    seen = ~np.isnan(values)
    places = _places(series.index, seen)
    _check_not_repeated(series[seen], values[seen])
    spaced, trend = np.full(places.max(initial=0) + 1, np.nan), np.full(len(values), np.nan)
    spaced[places] = values[seen]
    trend[seen] = np.array(_kalman(spaced.tolist(), 1 / smoothing))[places]
    return pd.Series(trend, index=series.index, name=series.name)


def _places(index: pd.Index, seen: np.ndarray) -> np.ndarray:
    """Each value's place in the series' own calendar."""
    if (dates := times(index)) is not None and (step := own_frequency(index, seen)):
        months = dates[seen].astype("datetime64[M]").astype(int)
        return (months - months[0]) // step
    if (places := positions(index)) is not None and (skips := np.diff(places) > 1).any():
        raise InputError(
            f"The series skips periods after {index[skips.argmax()]}. Add them, with NaN as their "
            "value."
        )
    return np.flatnonzero(seen)


def _check_not_repeated(series: pd.Series, values: np.ndarray) -> None:
    """A quarter's value, repeated over its months, would get a trend far too loose."""
    if (dates := times(series.index)) is None:
        return
    changes = np.diff(values, prepend=values[:1]) != 0
    rows, step = months_apart(dates), months_apart(dates[changes])
    if rows is not None and step and step > rows and changes.sum() >= _FEWEST_CHANGES:
        named = "The series" if series.name is None else series.name
        raise InputError(
            f"{named} is {FREQUENCIES[step]}, with each value repeated over {FREQUENCIES[rows]} "
            "rows. Keep one row of each period, or pass an array to filter every row."
        )


def _values(series: Any) -> np.ndarray:
    if isinstance(series, Mapping):
        series = pd.Series(series)
    try:
        if np.ndim(series) == 0 and not isinstance(series, Iterator):
            raise TypeError(f"it is {series!r}")
        column = pd.Series(series)
        if column.dtype.kind in "mMc":
            raise TypeError(f"it holds {column.dtype}")
        values = column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The series must be one column of numbers: {error}") from None
    if np.isinf(values).any():
        raise InputError("The series holds an infinite value. Mark it as missing, with NaN.")
    return values


def _kalman(values: list[float], noise: float) -> list[float]:
    """Filter a level whose slope is a random walk, from a diffuse start (Harvey, 1989).

    `noise` is the variance of the slope's steps, against an observation variance of 1.
    """
    trend = list(values)
    seen = [period for period, value in enumerate(values) if not math.isnan(value)]
    if len(seen) < 3:
        return trend
    # Two observations fix the level and the slope exactly, with these variances.
    apart = seen[1] - seen[0]
    level, slope = values[seen[1]], (values[seen[1]] - values[seen[0]]) / apart
    level_var, covariance = 1.0, 1 / apart
    slope_var = 2 / apart**2 + noise * (apart - 1) * (2 * apart - 1) / (6 * apart)
    for period in range(seen[1] + 1, seen[-1] + 1):
        slope_var += noise
        level += slope
        level_var += 2 * covariance + slope_var
        covariance += slope_var
        if math.isnan(values[period]):
            continue
        total = level_var + 1
        surprise = (values[period] - level) / total
        level, slope = level + level_var * surprise, slope + covariance * surprise
        slope_var -= covariance**2 / total
        level_var, covariance = level_var / total, covariance / total
        trend[period] = level
    return trend
