"""Validation folds that respect time, and the searches that use them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from macrolens.models.errors import InputError
from macrolens.models.forecasters.base import Forecaster
from macrolens.models.forecasters.ranges import CountFromTwo, CountFromZero

Fold: TypeAlias = tuple[np.ndarray, np.ndarray]  # positions of training and validation rows


@dataclass(eq=False, repr=False, kw_only=True)
class CrossValidated(Forecaster):
    """A forecaster that tunes by `folds` blocks of consecutive rows.

    "forward" trains only on rows before each block; "contiguous" trains on both sides of it.
    Either way the `gap` rows next to the block are left out.
    """

    cv: Literal["forward", "contiguous"] = "forward"
    folds: CountFromTwo = 5
    gap: CountFromZero = 0

    def splits(self, rows: int) -> list[Fold]:
        """The folds of so many rows. One that the gap leaves under 2 training rows is dropped."""
        every = np.arange(rows)
        forward = self.cv == "forward"
        first = rows - self.folds * (rows // (self.folds + 1)) if forward else 0
        found = []
        for block in filter(len, np.array_split(every[first:], self.folds)):
            before, after = every < block[0] - self.gap, every > block[-1] + self.gap
            train = every[before if forward else before | after]
            if len(train) >= 2:
                found.append((train, block))
        if not found:
            raise InputError(
                f"{rows} training rows are too few to tune with {self.folds} folds and a gap of "
                f"{self.gap}. Widen the window, use fewer folds, or fix the tuned settings."
            )
        return found

    def _losses(
        self, y: np.ndarray, forecast: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Each candidate's mean squared error, averaged over the folds.

        `forecast(train, test)` gives validation rows × candidates.
        """
        errors = (forecast(train, test) - y[test, None] for train, test in self.splits(len(y)))
        return np.mean([np.mean(error**2, axis=0) for error in errors], axis=0)


def ridge_path(
    gram: np.ndarray, target: np.ndarray, new: np.ndarray, alphas: np.ndarray
) -> np.ndarray:
    """new (gram + αI)⁻¹ target for every α, from one decomposition: new rows × penalties."""
    values, vectors = np.linalg.eigh(gram)
    shrunk = (vectors.T @ target)[:, None] / (np.maximum(values, 0)[:, None] + alphas)
    return (new @ vectors) @ shrunk


def holdout(rows: int, share: float, gap: int) -> tuple[slice, slice]:
    """The training rows, and the last rows on which to stop early."""
    first = rows - max(1, round(share * rows))
    if first - gap < 2:
        raise InputError(
            f"{rows} training rows are too few to hold out a share of {share} after a gap of "
            f"{gap}. Widen the window, lower validation_fraction, or turn early_stopping off."
        )
    return slice(first - gap), slice(first, rows)
