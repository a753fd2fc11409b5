"""The few periods that account for most of a forecast's distance from the mean."""

from typing import NamedTuple

import numpy as np


class SparseReading(NamedTuple):
    """Each has a row per forecast."""

    order: np.ndarray  # the periods' positions, from the one that pushes most towards the forecast
    needed: np.ndarray  # how many of them reach the share; 0 for a forecast at the mean
    distance: np.ndarray  # the forecast less ȳΣw
    opposing: np.ndarray  # the push the other way; if large, the few are not the whole story


def sparse_reading(contributions: np.ndarray, share: float) -> SparseReading:
    """The fewest periods whose w(y − ȳ), given as forecasts × periods, reach `share` of the sum."""
    parts = np.nan_to_num(contributions)
    distance = parts.sum(axis=1, keepdims=True)
    # Contributions that cancel leave only rounding, which has no direction to explain.
    rounding = 1e-12 * np.abs(parts).sum(axis=1, keepdims=True)
    pushes = parts * np.sign(distance)
    order = np.argsort(-pushes, axis=1, kind="stable")
    covered = np.take_along_axis(pushes, order, axis=1).cumsum(axis=1)
    needed = 1 + (covered >= share * np.abs(distance) - rounding).argmax(axis=1)
    needed[(np.abs(distance) <= rounding)[:, 0]] = 0
    return SparseReading(order, needed, distance[:, 0], np.where(pushes < 0, parts, 0).sum(axis=1))
