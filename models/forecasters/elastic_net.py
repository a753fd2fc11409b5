"""The lasso and the elastic net, solved tightly enough for exact weights."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

from macrolens.models.errors import MacrolensError
from macrolens.models.forecasters import checks, ranges
from macrolens.models.forecasters.base import Rows, Weights
from macrolens.models.forecasters.ranges import Positives, Share
from macrolens.models.forecasters.tuning import CrossValidated
from macrolens.models.weights.linear import LinearMap, elastic_net_map

_OF_LARGEST = np.logspace(0, -2, 30)  # the largest is the least penalty that selects nothing


@dataclass(eq=False, repr=False, kw_only=True)
class Lasso(CrossValidated):
    """Minimises ‖z − Xβ‖²/2N + alpha ‖β‖₁ (Tibshirani, 1996). A list, or None, is tuned.

    z is the standardised outcome, so that a penalty means the same in any unit.
    """

    alpha: Positives | None = None

    def _ratios(self) -> list[float]:
        return [1.0]

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        features, outcomes = checks.training_arrays(X, y)
        spread = outcomes.std() or 1.0
        self.alpha_, self.l1_ratio_ = self._choose(features, (outcomes - outcomes.mean()) / spread)
        l1, l2 = self.alpha_ * self.l1_ratio_ * spread, self.alpha_ * (1 - self.l1_ratio_)
        self.model_ = linear_model.ElasticNet(
            l1 + l2, l1_ratio=l1 / (l1 + l2), tol=1e-12, max_iter=100, warm_start=True
        )
        self.map_ = _solve_tightly(self.model_, features, outcomes)
        return self

    def _choose(self, X: np.ndarray, z: np.ndarray) -> tuple[float, float]:
        largest = np.abs(z @ X).max() / len(z) or 1.0
        given = None if self.alpha is None else checks.largest_first(self.alpha)
        grids = {r: _OF_LARGEST * largest / r if given is None else given for r in self._ratios()}
        pairs = [(float(alpha), ratio) for ratio, alphas in grids.items() for alpha in alphas]
        if len(pairs) == 1:
            return pairs[0]
        losses = [self._losses(z, partial(_path, X, z, grids[ratio], ratio)) for ratio in grids]
        return pairs[np.argmin(losses)]

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(checks.as_array(X))

    def weights(self, X: Rows) -> Weights:
        return Weights(self.map_.weights(checks.as_array(X)), np.ones(len(X)))

    def used_columns(self) -> np.ndarray:
        return self.map_.columns

    def tuned(self) -> dict[str, Any]:
        return {} if np.isscalar(self.alpha) else {"alpha": self.alpha_}

    def summary(self) -> dict[str, float]:
        return {"active_features": float(len(self.map_.columns))}


@dataclass(eq=False, repr=False, kw_only=True)
class ElasticNet(Lasso):
    """The penalty is alpha (l1_ratio ‖β‖₁ + (1 − l1_ratio) ‖β‖²/2) (Zou and Hastie, 2005)."""

    l1_ratio: Share | Annotated[list[Share], Field(min_length=1)] = 0.5

    def _ratios(self) -> list[float]:
        return [float(ratio) for ratio in checks.candidates(self.l1_ratio)]

    def tuned(self) -> dict[str, Any]:
        return super().tuned() | ({"l1_ratio": self.l1_ratio_} if np.ndim(self.l1_ratio) else {})


def _path(
    X: np.ndarray,
    y: np.ndarray,
    alphas: np.ndarray,
    l1_ratio: float,
    train: np.ndarray,
    test: np.ndarray,
) -> np.ndarray:
    centre, mean = X[train].mean(axis=0), y[train].mean()
    # Ranking penalties needs no tight solution.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        _, coefficients, _ = linear_model.enet_path(
            X[train] - centre, y[train] - mean, l1_ratio=l1_ratio, alphas=alphas, tol=1e-3
        )
    return mean + (X[test] - centre) @ coefficients


def _solve_tightly(model: linear_model.ElasticNet, X: np.ndarray, y: np.ndarray) -> LinearMap:
    """Fit until no further column would enter and the weights give back the coefficients.

    Coordinate descent soon finds the active columns, but crawls when they are collinear. So each
    round restarts it from the exact solution on those columns.
    """
    centred, deviations = X - X.mean(axis=0), y - y.mean()
    lengths = np.linalg.norm(centred, axis=0)
    entry = len(y) * model.alpha * model.l1_ratio
    model.coef_ = _rough_solution(model, centred, deviations)
    for attempt in range(200):
        model.coef_ = _on_active_columns(model, centred, deviations)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(X, y)
        fit = elastic_net_map(X, model.coef_, model.alpha, model.l1_ratio)
        error = np.abs(fit.matrix @ deviations - model.coef_[fit.columns]) @ lengths[fit.columns]
        pull = np.abs((deviations - centred @ model.coef_) @ centred)[model.coef_ == 0]
        # Rounding keeps nearly collinear columns from the first, strictest tolerance.
        tolerance = min(1e-12 * 2**attempt, 1e-8) * np.linalg.norm(deviations)
        if error <= tolerance and np.all(pull <= entry * (1 + 1e-6)):
            return fit
    raise MacrolensError("The lasso or elastic net did not reach its optimum. Raise alpha.")


def _rough_solution(model: linear_model.ElasticNet, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Come down from a large penalty, which keeps the active columns few."""
    largest = max(np.abs(y @ X).max() / len(y) / model.l1_ratio, model.alpha)
    alphas = np.geomspace(largest, model.alpha, 2 + int(np.log2(largest / model.alpha)))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return linear_model.enet_path(X, y, l1_ratio=model.l1_ratio, alphas=alphas)[1][:, -1]


def _on_active_columns(model: linear_model.ElasticNet, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Newton steps that keep the signs. A coefficient that reaches 0 on the way drops out."""
    l1, l2 = len(y) * model.alpha * model.l1_ratio, len(y) * model.alpha * (1 - model.l1_ratio)
    coefficients = model.coef_.copy()
    while len(active := np.flatnonzero(coefficients)):
        Z, now = X[:, active], coefficients[active]
        slope = Z.T @ (y - Z @ now) - l1 * np.sign(now) - l2 * now
        curvature = Z.T @ Z
        # The small ridge lets a step follow an exactly collinear direction until a sign changes.
        curvature[np.diag_indices(len(active))] += l2 + 1e-13 * curvature.diagonal()
        step = np.linalg.solve(curvature, slope)
        reach = np.divide(-now, step, out=np.full(len(now), np.inf), where=now * step < 0)
        coefficients[active] += min(1.0, reach.min()) * step
        if reach.min() > 1:
            break
        coefficients[active[reach.argmin()]] = 0.0
    return coefficients
