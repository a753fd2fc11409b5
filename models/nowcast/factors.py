"""A forecaster on principal components, which still takes the series as its features."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from macrolens.models.data.columns import OWN, lag_name, series_of
from macrolens.models.forecasters.base import Forecaster, Rows, Weights


@dataclass(eq=False, repr=False)
class OnFactors(Forecaster):
    """The target's own columns stay as they are. Effects fall on series, and not on factors."""

    forecaster: Forecaster
    factors: int

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        own = np.array([series_of(name) == OWN for name in X])
        panel = X.to_numpy()[:, ~own]
        axes = _leading_axes(panel - panel.mean(axis=0), self.factors)
        self.loadings_ = np.zeros((len(own), own.sum() + axes.shape[1]))
        self.loadings_[own, : own.sum()] = np.eye(own.sum())
        self.loadings_[~own, own.sum() :] = axes
        factors = [lag_name(f"(factor {each + 1})", 0) for each in range(axes.shape[1])]
        reduced = pd.DataFrame(self._reduced(X), X.index, [*X.columns[own], *factors])
        self.forecaster.fit(reduced, y)
        return self

    def _reduced(self, X: Rows) -> np.ndarray:
        return np.asarray(X, dtype=float) @ self.loadings_

    def predict(self, X: Rows) -> np.ndarray:
        return self.forecaster.predict(self._reduced(X))

    def weights(self, X: Rows) -> Weights | None:
        return self.forecaster.weights(self._reduced(X))

    def member_weights(self, X: Rows) -> np.ndarray | None:
        return self.forecaster.member_weights(self._reduced(X))

    def tuned(self) -> dict[str, Any]:
        return self.forecaster.tuned()


def _leading_axes(centred: np.ndarray, count: int) -> np.ndarray:
    """Columns × factors, scaled so that each factor has a variance of 1."""
    width = centred.shape[1]
    if not width:
        return np.zeros((0, 0))
    wanted = [max(width - count, 0), width - 1]
    variances, axes = eigh(centred.T @ centred / len(centred), subset_by_index=wanted)
    real = variances > 1e-10 * variances[-1]
    return (axes[:, real] / np.sqrt(variances[real]))[:, ::-1]
