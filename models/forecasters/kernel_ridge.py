"""Kernel ridge regression around the mean outcome."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn import kernel_ridge
from sklearn.compose import TransformedTargetRegressor
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from macrolens.models.forecasters import checks, ranges
from macrolens.models.forecasters.base import Rows, Weights
from macrolens.models.forecasters.ranges import Positives
from macrolens.models.forecasters.tuning import CrossValidated, ridge_path
from macrolens.models.weights.linear import kernel_weights, with_intercept

_ALPHAS = np.logspace(2, -4, 50)
_PER_MEDIAN_DISTANCE = np.array([4, 2, 1, 0.5, 0.25])


@dataclass(eq=False, repr=False, kw_only=True)
class KernelRidge(CrossValidated):
    """The kernel is exp(−σ‖x − x′‖₂), or exp(−σ‖x − x′‖₂²) when "gaussian".

    For `alpha` and `sigma`, a list or None is tuned.
    """

    kernel: Literal["exponential", "gaussian"] = "exponential"
    alpha: Positives | None = None
    sigma: Positives | None = None

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        features, outcomes = checks.training_arrays(X, y)
        squared = self.kernel == "gaussian"
        distances = euclidean_distances(features, squared=squared)
        self.sigma_, self.alpha_ = self._choose(distances, outcomes)
        self.gram_ = np.exp(-self.sigma_ * distances)
        ridge = TransformedTargetRegressor(
            kernel_ridge.KernelRidge(self.alpha_, kernel="precomputed"),
            transformer=StandardScaler(with_std=False),
            check_inverse=False,
        )
        kernel = partial(_kernel, train=features.copy(), sigma=self.sigma_, squared=squared)
        self.model_ = make_pipeline(FunctionTransformer(kernel), ridge.fit(self.gram_, outcomes))
        return self

    def _choose(self, distances: np.ndarray, y: np.ndarray) -> tuple[float, float]:
        alphas = _ALPHAS if self.alpha is None else checks.largest_first(self.alpha)
        if self.sigma is None:
            apart = distances[distances > 0]
            sigmas = _PER_MEDIAN_DISTANCE / (np.median(apart) if len(apart) else 1.0)
        else:
            sigmas = checks.largest_first(self.sigma)
        best = 0
        if len(sigmas) * len(alphas) > 1:
            grams = (np.exp(-sigma * distances) for sigma in sigmas)
            best = int(np.argmin([self._losses(y, partial(_path, K, y, alphas)) for K in grams]))
        return float(sigmas[best // len(alphas)]), float(alphas[best % len(alphas)])

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(checks.as_array(X))

    def weights(self, X: Rows) -> Weights:
        cross = self.model_[0].transform(checks.as_array(X))
        values = kernel_weights(self.gram_, cross, self.alpha_)
        return Weights(with_intercept(values), values.sum(axis=1))

    def tuned(self) -> dict[str, Any]:
        chosen = {"alpha": self.alpha_, "sigma": self.sigma_}
        return {name: chosen[name] for name in chosen if not np.isscalar(getattr(self, name))}


def _kernel(X: np.ndarray, train: np.ndarray, sigma: float, squared: bool) -> np.ndarray:
    return np.exp(-sigma * euclidean_distances(X, train, squared=squared))


def _path(
    gram: np.ndarray, y: np.ndarray, alphas: np.ndarray, train: np.ndarray, test: np.ndarray
) -> np.ndarray:
    columns, mean = gram[:, train], y[train].mean()
    return mean + ridge_path(columns[train], y[train] - mean, columns[test], alphas)
