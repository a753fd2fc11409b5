"""Scaling and choice of features. Both see a training window and nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data.columns import series_of
from macrolens.models.warning.spec import Selection

NORMAL_IQR = 1.349
# Wars and the pandemic moved series by dozens of standard deviations.
CLIP = 4.0


@dataclass(frozen=True)
class Scaler:
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def fit(cls, X: np.ndarray) -> "Scaler":
        """The median and the interquartile range of each column's observed values."""
        ordered = np.sort(X, axis=0)  # NaN sorts last; `nanquantile` would loop over the columns
        last = np.isfinite(X).sum(axis=0) - 1
        ranks = np.rint(np.outer([0.25, 0.5, 0.75], last)).astype(int)
        lower, median, upper = np.take_along_axis(ordered, ranks, axis=0)
        spread = np.where(upper > lower, (upper - lower) / NORMAL_IQR, np.nanstd(X, axis=0))
        return cls(median, spread)

    def __call__(self, X: np.ndarray) -> np.ndarray:
        """Standardised values. A missing one is 0, the training median."""
        return np.nan_to_num((X - self.centre) / self.spread).clip(-CLIP, CLIP)


def usable(X: np.ndarray, y: np.ndarray, fewest: int) -> np.ndarray:
    """Per column: it varies, and was observed in `fewest` rows of each class."""
    seen = np.isfinite(X)
    enough = np.minimum(seen[y == 1].sum(axis=0), seen[y == 0].sum(axis=0)) >= fewest
    highest = X.max(axis=0, where=seen, initial=-np.inf)
    return enough & (highest > X.min(axis=0, where=seen, initial=np.inf))


def select(
    X: np.ndarray, y: np.ndarray, features: Sequence[str], selection: Selection
) -> list[int]:
    """Positions of the chosen columns, at most one of each indicator: its terms are near twins."""
    if selection.by == "auroc":
        merits = [np.abs(column_auroc(X, y) - 0.5)] * selection.count
    else:
        # The feature that loads most on each leading component (Jolliffe, 1972).
        Z = Scaler.fit(X)(X)
        loadings = np.linalg.svd(Z - Z.mean(axis=0), full_matrices=False)[2]
        merits = list(np.abs(loadings[: selection.count]))
    indicators = np.array([series_of(name) for name in features])
    free = np.ones(len(features), bool)
    chosen = []
    for merit in merits:
        if free.any():
            # Rounded, so that a tie goes to the first column on every machine.
            chosen.append(int(np.where(free, merit.round(10), -1).argmax()))
            free &= indicators != indicators[chosen[-1]]
    return sorted(chosen)


def column_auroc(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each column's AUROC, on the rows where it is observed."""
    ranks = pd.DataFrame(X).rank().to_numpy()
    positives, negatives = (np.isfinite(X[y == label]).sum(axis=0) for label in (1, 0))
    wins = np.nansum(ranks[y == 1], axis=0) - positives * (positives + 1) / 2
    return wins / (positives * negatives)
