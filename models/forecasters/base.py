"""The interface of every forecaster.

`fit` takes a frame of standardised features without gaps, oldest row first, whose columns are
named as in `macrolens.models.data.columns`. Every other method takes such a frame or a bare array.

The engine fills these constructor settings, where a forecaster has them:
`random_state`; `gap`, the rows to leave out between a training and a validation fold because
their outcomes overlap or are not yet published; `span`, the periods that one reported forecast
sums; and `groups`, the group of each series.
"""

from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin

Rows: TypeAlias = pd.DataFrame | np.ndarray


class Weights(NamedTuple):
    """Observation weights: `values @ y` is the forecast."""

    values: np.ndarray  # new rows × training rows
    leverage: np.ndarray  # per new row: the sum of the weights before the intercept correction


class Forecaster(RegressorMixin, BaseEstimator):
    """A regressor whose forecast is exactly a weighted sum of its training outcomes."""

    # A rule of thumb on the latest outcomes, which the engine applies anew at every origin.
    local: ClassVar[bool] = False

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        raise NotImplementedError

    def predict(self, X: Rows) -> np.ndarray:
        """The fitted library model's own prediction, never derived from `weights`."""
        raise NotImplementedError

    def weights(self, X: Rows) -> Weights | None:
        """None only for a user's estimator that has no exact weights."""
        raise NotImplementedError

    def member_weights(self, X: Rows) -> np.ndarray | None:
        """Members × new rows × training rows, averaging to `weights`; None if not an ensemble."""
        return None

    def details(self, X: Rows) -> dict[str, np.ndarray]:
        """Further figures per new row, on the outcome's scale: components, bounds and the like."""
        return {}

    def used_columns(self) -> np.ndarray | None:
        """Positions of the only columns that can move the forecast; None if any can."""
        return None

    def tuned(self) -> dict[str, Any]:
        """The settings that `fit` chose, as JSON values. Setting them skips the tuning."""
        return {}

    def summary(self) -> dict[str, float]:
        """Figures about the fit, such as the out-of-bag error."""
        return {}


class MultiStepForecaster(BaseEstimator):
    """One fit that forecasts several steps ahead, and may learn a second target beside them."""

    def fit(self, X: pd.DataFrame, Y: pd.DataFrame, auxiliary: pd.DataFrame | None = None) -> Self:
        """`Y` and `auxiliary` have a column per step, with NaN for an outcome not yet known."""
        raise NotImplementedError

    def step(self, position: int) -> Forecaster:
        """The fitted forecaster of one column of `Y`. Rows with NaN there get a weight of 0."""
        raise NotImplementedError
