"""Transformation codes, as numbered by McCracken and Ng (2016)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

CODE_NAMES = {
    1: "level",
    2: "change",
    3: "change in the change",
    4: "log",
    5: "log change",
    6: "change in the log change",
    7: "change in the growth rate",
}
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}


def log(values: np.ndarray) -> np.ndarray:
    """The logarithm, missing where it is not defined."""
    return np.log(np.where(values > 0, values, np.nan))


def growth(values: np.ndarray, periods: int = 1) -> np.ndarray:
    """The relative change, missing from a base of zero."""
    base = shift(values, periods)
    return values / np.where(base == 0, np.nan, base) - 1


def shift(values: np.ndarray, periods: int) -> np.ndarray:
    """Row t holds row t − periods, and NaN where there is none."""
    shifted = np.full(values.shape, np.nan)
    kept = max(len(values) - abs(periods), 0)
    if periods >= 0:
        shifted[len(values) - kept :] = values[:kept]
    else:
        shifted[:kept] = values[len(values) - kept :]
    return shifted


def apply_code(values: np.ndarray, code: int) -> np.ndarray:
    if code in (4, 5, 6):
        values = log(values)
    elif code == 7:
        values = growth(values)
    for _ in range(_DIFFERENCES[code]):
        values = values - shift(values, 1)
    return values


def apply_codes(levels: pd.DataFrame, codes: Mapping[str, int]) -> pd.DataFrame:
    columns = {name: apply_code(levels[name].to_numpy(float), codes[name]) for name in levels}
    return pd.DataFrame(columns, index=levels.index)


def choose_code(values: np.ndarray) -> int:
    """A log change for what grows, a change for what wanders, and otherwise the level."""
    values = values[np.isfinite(values)]
    if len(values) < 8:
        return 2
    # The step of a stationary series is about as large as its spread. Four periods are tried
    # too, so that seasonal swings do not hide a trend.
    step = min(np.diff(values).std(), (values[4:] - values[:-4]).std())
    trend = np.corrcoef(values, np.arange(len(values)))[0, 1] if values.std() else 0.0
    if step >= 0.6 * values.std() and abs(trend) < 0.7:
        return 1
    # Rates and shares stay within a few tens; their changes are quoted in points, not per cent.
    is_quantity = values.min() > 0 and (values.max() > 40 or trend > 0.98)
    return 5 if is_quantity else 2


def choose_codes(levels: pd.DataFrame) -> dict[str, int]:
    return {name: choose_code(levels[name].to_numpy(float)) for name in levels}
