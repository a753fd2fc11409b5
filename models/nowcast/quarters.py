"""From a target's one-period changes to its quarterly figures, with exact weights on history."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.models.nowcast.estimator import Quantity, QuarterlyPath
from macrolens.models.nowcast.memo import per_information

PER_QUARTER = {"M": 3, "Q": 1}
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(24)


@per_information
def levels_of(information: InformationSet, series: str) -> pd.Series:
    return information.series(series)


def present(information: InformationSet, targets: Mapping[str, Quantity]) -> dict[str, Quantity]:
    """The targets whose series this vintage has."""
    return {name: each for name, each in targets.items() if each.series in information.frequencies}


@per_information
def history(information: InformationSet, quantity: Quantity) -> pd.Series:
    """The target's one-period changes at its own frequency: 100 Δlog, or Δ for a `change`."""
    levels = levels_of(information, quantity.series)
    if information.frequencies[quantity.series] not in PER_QUARTER:
        raise InputError(f"{quantity.series} is annual. A nowcast needs months or quarters.")
    values = levels.to_numpy(float)
    if quantity.transform != "change":
        if (values <= 0).any():
            raise InputError(
                f"{quantity.series} is zero or negative in {levels.index[values <= 0][0]}, so it "
                "has no growth rate. Give its target `transform: change`."
            )
        values = 100 * np.log(values)
    return pd.Series(np.diff(values), levels.index[1:], name=quantity.series)


def periods_per_quarter(information: InformationSet, quantity: Quantity) -> int:
    return PER_QUARTER[information.frequencies[quantity.series]]


def steps_ahead(information: InformationSet, quantity: Quantity, horizon: int) -> int:
    """How many one-period changes lie between the history and the end of the last horizon."""
    size = periods_per_quarter(information, quantity)
    end = (information.as_of.ordinal // 3 + horizon) * size
    return max(end - 1 - int(history(information, quantity).index.asi8[-1]), 0)


def published_quarters(
    information: InformationSet, quantity: Quantity
) -> tuple[pd.Series, np.ndarray]:
    """Each complete quarter's figure, and the matrix (quarters × history) that gives it."""
    past, size = history(information, quantity), periods_per_quarter(information, quantity)
    start = int(past.index.asi8[0]) if len(past) else 0
    first = -(-(start - 1) // size) + 1
    count = max((start + len(past)) // size - first, 0)
    values, matrix = figures_of(past.to_numpy(), first * size - start, count, size, quantity)
    return pd.Series(values, quarter_index(first, count)), matrix


@per_information
def quarter_windows(
    information: InformationSet, quantity: Quantity
) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """Each complete quarter's figure, the positions in history that make it, and their weights."""
    past, size = history(information, quantity), periods_per_quarter(information, quantity)
    start = int(past.index.asi8[0]) if len(past) else 0
    first = -(-(start - 1) // size) + 1
    if (count := (start + len(past)) // size - first) < 1:
        raise InputError(f"{quantity.series} needs at least two whole quarters of data.")
    positions = size * (first + np.arange(count)[:, None]) - start + np.arange(1 - size, size)
    changes = past.to_numpy()[positions]
    shares = _figure_weights(changes, quantity)
    return pd.Series((shares * changes).sum(axis=1), quarter_index(first, count)), positions, shares


def quarterly_path(
    information: InformationSet,
    quantity: Quantity,
    changes: np.ndarray,
    weights: np.ndarray | None,
    trained_to: pd.Period,
) -> QuarterlyPath:
    """The quarters that forecasts of the next one-period `changes` complete.

    `weights` (steps × history) gives those changes. Published months enter by arithmetic.
    """
    past, size = history(information, quantity), periods_per_quarter(information, quantity)
    start, values = int(past.index.asi8[0]), figures_after(information, quantity, changes)
    first = (start + len(past)) // size
    if weights is not None:
        kept = _share_above_floor(information, quantity, changes)
        joined = np.concatenate([past.to_numpy(), changes * kept])
        matrix = figures_of(joined, first * size - start, len(values), size, quantity)[1]
        weights = matrix[:, : len(past)] + (matrix[:, len(past) :] * kept) @ weights
    forecast = pd.Series(values, quarter_index(first, len(values)))
    return QuarterlyPath(forecast, past, weights, trained_to)


def figures_after(
    information: InformationSet, quantity: Quantity, changes: np.ndarray
) -> np.ndarray:
    """The figures of the quarters that `changes` complete, along the last axis."""
    past, size = history(information, quantity), periods_per_quarter(information, quantity)
    known = size + (int(past.index.asi8[-1]) + 1) % size  # the last whole quarter, and since
    if len(past) < known - 1:
        raise InputError(f"{quantity.series} needs at least one whole quarter of data.")
    published = np.concatenate([[0], past.to_numpy()[len(past) - known + 1 :]])
    changes = changes * _share_above_floor(information, quantity, changes)
    leading = changes.shape[:-1]
    levels = np.concatenate([np.broadcast_to(published, (*leading, known)), changes], -1).cumsum(-1)
    count = levels.shape[-1] // size
    levels = levels[..., : count * size].reshape(*leading, count, size)
    factor = 4 if quantity.annualise else 1
    if quantity.transform == "change":
        return factor * np.diff(levels.mean(axis=-1))
    growth = factor * np.diff(np.log(np.exp(levels / 100).mean(axis=-1)))
    return 100 * (growth if quantity.transform == "log_change" else np.expm1(growth))


def _share_above_floor(
    information: InformationSet, quantity: Quantity, changes: np.ndarray
) -> np.ndarray:
    """The share of each change that can happen before the level meets its floor.

    A series that has been lower than its floor can go as low again.
    """
    if quantity.floor is None or quantity.transform != "change":
        return np.ones(changes.shape)
    levels = levels_of(information, quantity.series).to_numpy()
    room = levels[-1] - min(quantity.floor, levels.min()) + changes.cumsum(axis=-1)
    blocked = np.diff(np.maximum.accumulate((-room).clip(0), axis=-1), prepend=0)
    return 1 + blocked / np.where(blocked > 0, changes, 1)


def on_history(weights: np.ndarray, start: int, past: pd.Series) -> np.ndarray:
    """Move weights on the periods from ordinal `start` onto a history that may be another vintage.

    The mean of the other periods stands in for any that this vintage lacks.
    """
    offset = start - int(past.index.asi8[0])
    low, high = max(offset, 0), min(offset + weights.shape[-1], len(past))
    if low >= high:
        raise InputError(f"{past.name} no longer covers the periods that it was fitted on. Refit.")
    shared = weights[..., low - offset : high - offset]
    moved = np.zeros((*weights.shape[:-1], len(past)))
    moved[..., low:high] = shared
    if high - low < weights.shape[-1]:
        moved[..., low:high] += (weights.sum(-1) - shared.sum(-1))[..., None] / (high - low)
    return moved


def _figure_weights(windows: np.ndarray, quantity: Quantity) -> np.ndarray:
    """Weights that turn the changes within two quarters into the second quarter's figure.

    `windows` is quarters × 5 months, or × 1 quarter. The figure is not linear in log changes,
    but it is zero when they are, so its gradient averaged along the ray from zero is exact.
    """
    size = (windows.shape[1] + 1) // 2
    factor = 4 if quantity.annualise else 1
    if quantity.transform == "change":
        tent = np.convolve(np.ones(size), np.ones(size)) / size
        return np.broadcast_to(factor * tent, windows.shape)
    logs = np.concatenate([np.zeros((len(windows), 1)), windows.cumsum(axis=1)], axis=1) / 100
    levels = np.exp((_NODES[:, None, None] + 1) / 2 * logs).reshape(len(_NODES), -1, 2, size)
    totals = levels.sum(axis=3, keepdims=True)
    shares = (levels / totals * [[-1], [1]]).reshape(len(_NODES), -1, 2 * size)
    gradient = -factor * shares.cumsum(axis=2)[..., :-1]
    if quantity.transform == "percent_change":
        gradient *= (totals[:, :, 1] / totals[:, :, 0]) ** factor
    return np.tensordot(_NODE_WEIGHTS / 2, gradient, 1)


def figures_of(
    changes: np.ndarray, opening: int, count: int, size: int, quantity: Quantity
) -> tuple[np.ndarray, np.ndarray]:
    """`count` figures and their weights, where the first quarter opens at position `opening`."""
    rows = np.arange(count)[:, None]
    positions = opening + size * rows + np.arange(1 - size, size)
    matrix = np.zeros((count, len(changes)))
    if count:
        matrix[rows, positions] = _figure_weights(changes[positions], quantity)
    return matrix @ changes, matrix


@lru_cache(maxsize=1024)
def quarter_index(first: int, count: int) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(np.arange(first, first + count), freq="Q")
