"""The few periods that account for most of a forecast's distance from the mean."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from macrolens.models.errors import InputError
from macrolens.models.explain.diagnostics import contributions


class SparseReading(NamedTuple):
    """distance = Σ contributions + supporting + opposing."""

    positions: np.ndarray  # of the chosen periods, strongest first
    contributions: np.ndarray  # their w(y − ȳ)
    distance: float  # the forecast less ȳΣw
    supporting: float  # the other periods that push the same way
    opposing: float  # those that push the other way; if large, the few are not the whole story


def sparse_reading(
    w: ArrayLike, y: ArrayLike, share: float = 0.8, limit: int | None = None
) -> SparseReading:
    """The fewest periods whose contributions reach `share` of the distance, and at most `limit`.

    `w` and `y` have a value per period, and NaN in `w` marks one outside the training window.
    """
    if not 0 < share <= 1:
        raise InputError(f"share is {share}, but must be above 0 and at most 1, such as 0.8.")
    parts = np.nan_to_num(contributions(w, y))
    distance = float(parts.sum())
    # Contributions that cancel leave only rounding, which has no direction to explain.
    rounding = 1e-12 * np.nansum(np.abs(np.multiply(w, y)))
    pushes = parts * np.sign(distance) * (abs(distance) > rounding)
    order = np.argsort(-pushes, kind="stable")[: (pushes > 0).sum()]
    needed = np.searchsorted(pushes[order].cumsum(), share * abs(distance) - rounding) + 1
    chosen, others = np.split(order, [needed if limit is None else min(needed, limit)])
    return SparseReading(
        chosen, parts[chosen], distance, float(parts[others].sum()), float(parts[pushes <= 0].sum())
    )
