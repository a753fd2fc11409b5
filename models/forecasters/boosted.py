"""What the two boosted forecasters share."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from macrolens.models.forecasters import checks, ranges
from macrolens.models.forecasters.base import Forecaster, Rows, Weights
from macrolens.models.forecasters.ranges import Count, CountFromZero, Seed, Share
from macrolens.models.forecasters.tuning import holdout
from macrolens.models.limits import (
    Trees,
)
from macrolens.models.weights.boosting import Boosting


@dataclass(eq=False, repr=False, kw_only=True)
class Boosted(Forecaster):
    """Boosted trees under squared loss (Friedman, 2001).

    Early stopping finds the best number of trees on the last `validation_fraction` of the rows,
    giving up after `patience` trees without a gain. The model is then refitted on all rows.
    """

    n_estimators: Trees = 100
    learning_rate: Share = 0.1
    early_stopping: bool = False
    validation_fraction: Share = 0.2
    patience: Count = 20
    gap: CountFromZero = 0
    random_state: Seed = 0

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        features, outcomes = checks.training_arrays(X, y)
        self.rounds_ = self.n_estimators
        if self.early_stopping:
            train, test = holdout(len(outcomes), self.validation_fraction, self.gap)
            self.rounds_ = self._best_rounds(features, outcomes, train, test)
        self.boosting_ = self._boost(features, outcomes)
        return self

    def _best_rounds(self, X: np.ndarray, y: np.ndarray, train: slice, test: slice) -> int:
        raise NotImplementedError

    def _boost(self, X: np.ndarray, y: np.ndarray) -> Boosting:
        """Fit `model_` with `rounds_` trees."""
        raise NotImplementedError

    def _leaves(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def weights(self, X: Rows) -> Weights:
        return Weights(self.boosting_.weights(self._leaves(checks.as_array(X))), np.ones(len(X)))

    def tuned(self) -> dict[str, Any]:
        return (
            {"n_estimators": self.rounds_, "early_stopping": False} if self.early_stopping else {}
        )

    def summary(self) -> dict[str, float]:
        return {"trees": float(len(self.boosting_.leaves))}
