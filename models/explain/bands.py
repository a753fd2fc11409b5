"""Pointwise bands on one forecast's observation weights and on its cumulative path."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from macrolens.models.errors import InputError
from macrolens.models.explain.diagnostics import cumulative_path, seasonal_parts


class Bands(NamedTuple):
    """Each has one value per training period."""

    lower: np.ndarray
    upper: np.ndarray
    path_lower: np.ndarray
    path_upper: np.ndarray


def member_bands(
    member_weights: ArrayLike, y: ArrayLike, level: float = 0.8, seasons: int = 1
) -> Bands:
    """The central `level` of members × periods: how far members disagree.

    It is no confidence interval for their average, which varies less than any one of them.
    """
    weights = np.asarray(member_weights, dtype=float)
    if weights.ndim != 2 or not len(weights) or weights.shape[1:] != np.shape(y):
        raise InputError(
            f"Weights of shape {weights.shape} do not match outcomes of shape {np.shape(y)}. "
            "Give members × periods, and one outcome per period."
        )
    if not 0 < level < 1:
        raise InputError(f"level is {level}, but must lie between 0 and 1, such as 0.8 for 80%.")
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(weights, tails, axis=0)
    seasonal = seasonal_parts(y, y, seasons)
    paths = cumulative_path(weights, np.asarray(y) - seasonal) + (weights @ seasonal)[:, None]
    path_lower, path_upper = np.quantile(paths, tails, axis=0)
    return Bands(lower, upper, path_lower, path_upper)


def bootstrap_weights(
    fit_weights: Callable[[np.ndarray], ArrayLike],
    periods: int,
    *,
    draws: int,
    block: int,
    seed: int,
) -> np.ndarray:
    """Draws × periods: the weights of refits on moving-block resamples (Künsch, 1989).

    `fit_weights(rows)` refits on those training rows, and returns the forecast's weight on each.
    A period that is drawn twice gets the sum of both weights, and one not drawn gets 0.
    """
    if min(draws, block, periods) < 1:
        raise InputError(
            f"draws ({draws}), block ({block}) and the number of periods ({periods}) must each be "
            "1 or more."
        )
    random = np.random.default_rng(seed)
    weights = np.empty((draws, periods))
    for draw in range(draws):
        rows = _moving_blocks(periods, block, random)
        weights[draw] = np.bincount(rows, np.ravel(fit_weights(rows)), minlength=periods)
    return weights


def _moving_blocks(periods: int, block: int, random: np.random.Generator) -> np.ndarray:
    """Row numbers in time order, so that a row's repeats fall in the same tuning fold.

    Blocks may overhang either end and are cut there. Otherwise the latest periods, on which
    forecasts lean most, would be drawn up to `block` times less often than the others.
    """
    rows: list[int] = []
    while len(rows) < periods:
        start = int(random.integers(1 - block, periods))
        drawn = range(max(start, 0), min(start + block, periods))
        excess = max(len(rows) + len(drawn) - periods, 0)
        rows += drawn[excess:] if random.random() < 0.5 else drawn[: len(drawn) - excess]
    return np.sort(rows)
