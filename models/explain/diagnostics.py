"""Summaries of observation weights (Goulet Coulombe, Göbel and Klieber, 2024).

`W` is origins × periods, with NaN for a period outside that origin's training window.
"""

import numpy as np
from numpy.typing import ArrayLike


def concentration(W: ArrayLike) -> np.ndarray:
    """The share of Σ|w| held by the largest 5% of each window: ⌊N/20⌋ periods, at least one."""
    weights = np.asarray(W, dtype=float)
    largest = np.maximum((~np.isnan(weights)).sum(axis=-1, keepdims=True) // 20, 1)
    sizes = -np.sort(-np.abs(np.nan_to_num(weights)), axis=-1)
    held = (sizes * (np.arange(sizes.shape[-1]) < largest)).sum(axis=-1)
    total = sizes.sum(axis=-1)
    return held / np.where(total > 0, total, np.nan)


def short_position(W: ArrayLike) -> np.ndarray:
    """The sum of each origin's negative weights; NaN for an origin without weights."""
    weights = np.asarray(W, dtype=float)
    short = np.nansum(np.minimum(weights, 0), axis=-1)
    return np.where(np.isnan(weights).all(axis=-1), np.nan, short)


def turnover(W: ArrayLike) -> np.ndarray:
    """Σ|Δw| against the origin before. A period that enters or leaves the window counts in full."""
    weights = np.asarray(W, dtype=float)
    filled = np.nan_to_num(weights)
    filled[np.isnan(weights).all(axis=1)] = np.nan
    return np.abs(np.diff(filled, axis=0, prepend=np.nan)).sum(axis=1)


def window_mean(w: ArrayLike, y: ArrayLike) -> np.ndarray:
    """ȳ over each window, with the last axis kept."""
    outcomes = np.asarray(y, dtype=float)
    inside = ~np.isnan(np.asarray(w, dtype=float) + outcomes)
    counts = inside.sum(axis=-1, keepdims=True)
    total = np.where(inside, outcomes, 0).sum(axis=-1, keepdims=True)
    return total / np.where(counts > 0, counts, np.nan)


def seasonal_parts(w: ArrayLike, y: ArrayLike, seasons: int) -> np.ndarray:
    """Per period, its season's mean over the window, less the mean of the seasons' means."""
    weights = np.asarray(w, dtype=float)
    season = np.arange(weights.shape[-1]) % seasons
    windows = (np.where(season == number, weights, np.nan) for number in range(seasons))
    means = np.concatenate([window_mean(window, y) for window in windows], axis=-1)
    return (means - window_mean(means, means))[..., season]


def weight_total(frequency: str, annualise: bool) -> int:
    """What the weights of a plain mean add up to in an outlook: 12 for annualised months."""
    return (3 if frequency == "M" else 1) * (4 if annualise else 1)


def contributions(w: ArrayLike, y: ArrayLike) -> np.ndarray:
    """Each period's w(y − ȳ). They sum to the forecast less ȳΣw."""
    return np.asarray(w, dtype=float) * (np.asarray(y, dtype=float) - window_mean(w, y))


def cumulative_path(w: ArrayLike, y: ArrayLike) -> np.ndarray:
    """ȳΣw + cumsum(w(y − ȳ)), which runs from the mean to the forecast; NaN outside the window.

    `w` is one forecast's weights, or has a row per forecast.
    """
    weights = np.asarray(w, dtype=float)
    start = window_mean(weights, y) * np.nansum(weights, axis=-1, keepdims=True)
    path = start + np.nancumsum(contributions(weights, y), axis=-1)
    return np.where(np.isnan(weights), np.nan, path)
