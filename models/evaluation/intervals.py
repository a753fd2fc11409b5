"""Adaptive conformal prediction intervals (Gibbs and Candès, 2021)."""

from bisect import insort
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from macrolens.models.errors import InputError

FEWEST_ERRORS = 10
# γ: how far one hit or miss moves the quantile in use. Late feedback overshoots, so it gets less.
STEP = 0.05


def conformal(
    forecast: ArrayLike, actual: ArrayLike, *, delay: int, levels: Sequence[float] = (0.5, 0.8, 0.9)
) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper bounds, each rounds × levels; NaN until `FEWEST_ERRORS` are known.

    The half-width in round t is a quantile of the absolute errors up to round t − delay. The
    quantile starts at the level, rises after each miss and falls after each hit. It stops at the
    largest error, so that intervals are finite, and a wider level always contains a narrower one.
    """
    centres, outcomes = np.asarray(forecast, dtype=float), np.asarray(actual, dtype=float)
    _check(centres, outcomes, delay, levels)
    errors = np.abs(centres - outcomes)
    nominal, positions = np.unique(np.asarray(levels, dtype=float), return_inverse=True)
    quantiles = nominal.copy()
    widths = np.full((len(centres), len(nominal)), np.nan)
    seen: list[float] = []
    for now in range(delay, len(centres)):
        past = now - delay
        if np.isfinite(errors[past]):
            insort(seen, errors[past])
            if not np.isnan(widths[past, 0]):
                quantiles += STEP / delay**0.5 * (nominal - (errors[past] <= widths[past]))
        if len(seen) >= FEWEST_ERRORS:
            ranks = np.ceil(quantiles * (len(seen) + 1) - 1e-9).clip(1, len(seen)).astype(int)
            widths[now] = [seen[rank - 1] for rank in np.maximum.accumulate(ranks)]
    widths = widths[:, positions]
    return centres[:, None] - widths, centres[:, None] + widths


def _check(forecast: np.ndarray, actual: np.ndarray, delay: int, levels: Sequence[float]) -> None:
    if forecast.ndim != 1 or forecast.shape != actual.shape:
        raise InputError(
            f"Forecasts of shape {forecast.shape} and outcomes of shape {actual.shape} do not "
            "match. Give one of each per round."
        )
    if delay < 1:
        raise InputError(
            f"delay is {delay}, so an interval would use its own error. Use 1 or more."
        )
    if not len(levels) or not all(0 < level < 1 for level in levels):
        raise InputError(
            f"The levels {list(levels)} must lie between 0 and 1, such as 0.9 for 90%."
        )
