"""A slow trend, plus a shrunk regression of the gap to it on recent gaps and a few indicators."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.forecasters import checks
from macrolens.models.forecasters.base import Forecaster, Rows, Weights
from macrolens.models.forecasters.ranges import CountFromZero, Positive
from macrolens.models.nowcast import selection
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.panel import for_target
from macrolens.models.nowcast.regression import MonthlyRegression
from macrolens.models.weights.linear import linear_map

_BLOCK_ENDS = {"M": (1, 2, 4, 12), "Q": (1, 2, 4)}


@dataclass(eq=False, repr=False)
class ShrunkRegression(Forecaster):
    """Ridge regression with no intercept, so that without a signal the forecast is the trend."""

    penalty: float

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        features, outcomes = checks.training_arrays(X, y)
        self.map_ = linear_map(features, self.penalty, intercept=False)
        self.coefficients_ = self.map_.matrix @ outcomes
        return self

    def predict(self, X: Rows) -> np.ndarray:
        return checks.as_array(X) @ self.coefficients_

    def weights(self, X: Rows) -> Weights:
        values = self.map_.weights(checks.as_array(X))
        return Weights(values, values.sum(axis=1))


@dataclass(eq=False, kw_only=True)
class TrendGap(MonthlyRegression):
    """A target with no `series` named picks the `max_series` that lead it most."""

    forecaster: Callable[..., Forecaster] = field(default=ShrunkRegression, init=False)
    settings: dict[str, Any] = field(default_factory=dict, init=False)
    max_series: CountFromZero = 3
    penalty: Positive = 10.0  # in rows of data, for each step that a block looks ahead

    def _indicators(
        self, information: InformationSet, name: str, quantity: Quantity, opening: int
    ) -> list[str]:
        offered = super()._indicators(information, name, quantity, opening)
        if for_target(self.series, name) is not None:
            return offered
        offered = [each for each in offered if each != quantity.series]
        offered, opening = selection.covering(information, offered, [], opening)
        return selection.most_related(
            information, [quantity], offered, opening, self.max_series, leads=[1]
        )

    def _block_ends(self, frequency: str) -> tuple[int, ...]:
        return _BLOCK_ENDS[frequency]

    def _forecaster(self, overlap: int, groups: object, tuned: object) -> Forecaster:
        # Rows that overlap say less than their number suggests.
        return ShrunkRegression(self.penalty * (overlap + 1))
