"""How large a target's forecast errors have been, and how they have gone together."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from macrolens.models.risks.settings import Distribution

FEWEST_ERRORS = 8


class Spread(NamedTuple):
    size: np.ndarray  # the typical absolute error by lead; NaN where the errors are too few
    correlation: np.ndarray  # of two errors of one month's path, by the quarters between them


def spread(errors: np.ndarray, settings: Distribution) -> Spread:
    """`errors` is consecutive quarters × leads, with NaN for those that are not yet known.

    A lead is the number of months from the forecast to the end of its quarter, so columns that are
    three apart belong to the same month of the quarter.
    """
    known, size = np.isfinite(errors), np.full(errors.shape[1], np.nan)
    enough = np.flatnonzero(known.sum(axis=0) >= FEWEST_ERRORS)
    if not len(enough):
        return Spread(size, np.ones(1))
    absolute = np.abs(errors[:, enough])
    absolute = np.minimum(absolute, settings.cut * _medians(absolute))
    age = np.flatnonzero(known.any(axis=1))[-1] - np.arange(len(errors))
    weights = known[:, enough] * 0.5 ** (age.clip(0) / settings.half_life)[:, None]
    total = weights.sum(axis=0).clip(1e-300)
    means = np.nansum(weights * absolute, axis=0) / total
    # Knowing less cannot make a forecast better, so leads that say otherwise are pooled.
    rising = isotonic_regression(means, weights=total).x
    # A lead that seldom occurs, as when a release is late, takes the size of the next longer one.
    size[: enough[-1] + 1] = rising[np.searchsorted(enough, np.arange(enough[-1] + 1))]
    cut = np.zeros(errors.shape)
    cut[:, enough] = np.nan_to_num(np.sign(errors[:, enough]) * absolute / rising.clip(1e-12))
    return Spread(size, _correlation(cut))


def _medians(absolute: np.ndarray) -> np.ndarray:
    """By column. Errors of nothing are left out, or a rate long on hold would cut all others."""
    ordered = np.sort(np.where(absolute > 1e-9, absolute, np.nan), axis=0)
    count, columns = np.isfinite(ordered).sum(axis=0), np.arange(absolute.shape[1])
    return np.nan_to_num(ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2


def _correlation(errors: np.ndarray) -> np.ndarray:
    """About zero and not about the mean, since a lasting bias adds up along a path too."""
    found = [1.0]
    for apart in range(1, (errors.shape[1] + 2) // 3):
        near, far = errors[:-apart, : -3 * apart], errors[apart:, 3 * apart :]
        both = (near != 0) & (far != 0)
        norm = np.sqrt((near[both] ** 2).sum() * (far[both] ** 2).sum())
        found.append((near * far).sum() / norm if norm else 0.0)
    return np.array(found)
