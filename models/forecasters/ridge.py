"""Ridge regression, with all penalties tried from one decomposition a fold."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import linear_model

from macrolens.models.forecasters import checks, ranges
from macrolens.models.forecasters.base import Rows, Weights
from macrolens.models.forecasters.ranges import Positives
from macrolens.models.forecasters.tuning import CrossValidated, ridge_path
from macrolens.models.weights.linear import linear_map

_PER_FEATURE = np.logspace(4, -3, 50)


@dataclass(eq=False, repr=False, kw_only=True)
class Ridge(CrossValidated):
    """Minimises ‖y − Xβ‖² + alpha ‖β‖². A list of penalties, or None, is tuned."""

    alpha: Positives | None = None

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        features, outcomes = checks.training_arrays(X, y)
        self.alpha_ = self._penalty(features, outcomes)
        self.model_ = linear_model.Ridge(self.alpha_, solver="cholesky").fit(features, outcomes)
        self.train_ = features.copy()
        return self

    def _penalty(self, X: np.ndarray, y: np.ndarray) -> float:
        if self.alpha is None:
            alphas = _PER_FEATURE * (X.var(axis=0).sum() or 1.0)
        else:
            alphas = checks.largest_first(self.alpha)
        if len(alphas) == 1:
            return float(alphas[0])
        X = X - X.mean(axis=0)
        gram = cache(lambda: X @ X.T)

        def forecast(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            if X.shape[1] < len(train):
                return _primal_path(X, y, alphas, train, test)
            return _dual_path(gram(), y, alphas, train, test)

        return float(alphas[self._losses(y, forecast).argmin()])

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(checks.as_array(X))

    def weights(self, X: Rows) -> Weights:
        values = linear_map(self.train_, self.alpha_).weights(checks.as_array(X))
        return Weights(values, np.ones(len(X)))

    def tuned(self) -> dict[str, Any]:
        return {} if np.isscalar(self.alpha) else {"alpha": self.alpha_}


def _primal_path(
    X: np.ndarray, y: np.ndarray, alphas: np.ndarray, train: np.ndarray, test: np.ndarray
) -> np.ndarray:
    centre, mean = X[train].mean(axis=0), y[train].mean()
    Z = X[train] - centre
    return mean + ridge_path(Z.T @ Z, Z.T @ (y[train] - mean), X[test] - centre, alphas)


def _dual_path(
    gram: np.ndarray, y: np.ndarray, alphas: np.ndarray, train: np.ndarray, test: np.ndarray
) -> np.ndarray:
    # Centring the inner products on the fold is the same as centring its features.
    products = gram[:, train] - gram[np.ix_(train, train)].mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    mean = y[train].mean()
    return mean + ridge_path(products[train], y[train] - mean, products[test], alphas)
