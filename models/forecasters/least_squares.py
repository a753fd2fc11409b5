"""Least squares, on all columns or on the target's own lags."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from macrolens.models.errors import InputError
from macrolens.models.forecasters import checks, ranges
from macrolens.models.forecasters.base import Forecaster, Rows, Weights
from macrolens.models.forecasters.ranges import Count
from macrolens.models.weights.linear import linear_map, scale_and_alignment


class LeastSquares(Forecaster):
    """OLS with an intercept. Collinear columns get the shortest solution."""

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        features, outcomes = checks.training_arrays(X, y)
        self.width_ = self._width(features, outcomes)
        self.train_ = self._columns(features).copy()
        self.model_ = LinearRegression().fit(self.train_, outcomes)
        return self

    def _width(self, X: np.ndarray, y: np.ndarray) -> int:
        return X.shape[1]

    def _columns(self, X: Rows) -> np.ndarray:
        return checks.as_array(X)[:, : self.width_]

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(self._columns(X))

    def weights(self, X: Rows) -> Weights:
        values = linear_map(self.train_, rank=self.model_.rank_).weights(self._columns(X))
        return Weights(values, np.ones(len(X)))

    def alignment(self, X: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Scale and alignment, new rows × training rows: weight = 1/N + scale × alignment."""
        return scale_and_alignment(self.train_, self._columns(X))


@dataclass(eq=False, repr=False, kw_only=True)
class Autoregression(LeastSquares):
    """OLS on the first `order` columns, which are the target's lags, newest first."""

    order: Count | Literal["aic"] | None = None

    def _width(self, X: np.ndarray, y: np.ndarray) -> int:
        ranges.check(self)
        lags = X.shape[1]
        if self.order is None:
            return lags
        if isinstance(self.order, str):
            return _order_by_aic(X, y)
        if self.order > lags:
            raise InputError(
                f"order is {self.order}, but the features hold {lags} lags of the target. "
                "Lower order or raise own_lags."
            )
        return self.order

    def used_columns(self) -> np.ndarray:
        return np.arange(self.width_)

    def tuned(self) -> dict[str, Any]:
        return {"order": self.width_} if self.order == "aic" else {}


def _order_by_aic(X: np.ndarray, y: np.ndarray) -> int:
    """Compare orders on the same rows, leaving each at least one degree of freedom."""
    X, y = X - X.mean(axis=0), y - y.mean()
    orders = np.arange(1, max(1, min(X.shape[1], len(y) - 2)) + 1)
    errors = [np.mean((y - X[:, :p] @ np.linalg.lstsq(X[:, :p], y)[0]) ** 2) for p in orders]
    # The floor keeps rounding errors from choosing among perfect fits.
    floor = max(1e-20 * y.var(), np.finfo(float).tiny)
    return int(orders[np.argmin(len(y) * np.log(np.maximum(errors, floor)) + 2 * orders)])
