"""The one-sided Hodrick-Prescott filter."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.row_labels import check_oldest_first, positions
from macrolens.models.errors import InputError


def one_sided_hp(series: Any, smoothing: float) -> Any:
    """The real-time trend: at each period, the last point of the HP trend of the data so far.

    `series` is a Series, a frame (filtered by column) or a sequence, oldest first and evenly
    spaced; the trend has the same shape and labels. It is missing where the series is. The BIS
    credit-to-GDP trend has a `smoothing` of 400,000.
    """
    if not isinstance(smoothing, Real) or not 0 < float(smoothing) < math.inf:
        raise InputError(
            f"The smoothing is {smoothing!r}. Give a positive number, such as 400000 for the "
            "credit cycle in quarterly data."
        )
    if isinstance(series, pd.DataFrame):
        return series.apply(one_sided_hp, smoothing=smoothing)
    trend = np.array(_kalman(_values(series).tolist(), 1 / smoothing))
    if isinstance(series, pd.Series):
        return pd.Series(trend, index=series.index, name=series.name)
    return trend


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
    if isinstance(series, pd.Series):
        check_oldest_first(series, "series")
        places = positions(series.index)
        if places is not None and (skips := np.diff(places) > 1).any():
            raise InputError(
                f"The series skips periods after {series.index[skips.argmax()]}. Add them, with "
                "NaN as their value."
            )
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
