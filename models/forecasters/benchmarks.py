"""Rules of thumb that average the latest outcomes and ignore the features."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.dummy import DummyRegressor

from macrolens.models.errors import InputError
from macrolens.models.forecasters import checks, ranges
from macrolens.models.forecasters.base import Forecaster, Rows, Weights
from macrolens.models.forecasters.ranges import Count, CountFromZero


class _RecentMean(Forecaster):
    local: ClassVar[bool] = True

    def _average(self, y: pd.Series, periods: int) -> Self:
        recent = checks.as_array(y)[-periods:] if periods else np.zeros(1)
        if not len(recent) or not np.isfinite(recent).all():
            raise InputError("The latest outcomes are missing. Start the forecasts later.")
        self.model_ = DummyRegressor().fit(np.zeros((len(recent), 1)), recent)
        self.shares_ = (np.arange(len(y)) >= len(y) - periods) / len(recent)
        return self

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(np.zeros((len(X), 1)))

    def weights(self, X: Rows) -> Weights:
        return Weights(
            np.tile(self.shares_, (len(X), 1)), np.full(len(X), float(self.shares_.any()))
        )

    def used_columns(self) -> np.ndarray:
        return np.array([], dtype=int)


@dataclass(eq=False, repr=False, kw_only=True)
class RandomWalk(_RecentMean):
    """The mean of the last `span` outcomes, so that a total over `span` periods repeats.

    With a span of 0 it is zero: where outcomes are the changes of a level, that level stays.
    """

    span: CountFromZero = 1

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        return self._average(y, self.span)


@dataclass(eq=False, repr=False, kw_only=True)
class TrailingMean(_RecentMean):
    """The mean of the last `periods` outcomes, or of all if there are fewer."""

    periods: Count = 20

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        return self._average(y, self.periods)
