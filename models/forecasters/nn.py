"""An ensemble of feed-forward networks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from macrolens.models.forecasters import ranges
from macrolens.models.forecasters.ranges import Count, Layers, ShareBelowOne
from macrolens.models.limits import (
    Members,
)
from macrolens.models.networks.forecaster import ReadoutForecaster, finite, one_outcome
from macrolens.models.networks.settings import Training
from macrolens.models.networks.splits import subsamples

if TYPE_CHECKING:
    from macrolens.models.networks.architecture import Architecture


@dataclass(eq=False, repr=False, kw_only=True)
class NeuralNetwork(Training, ReadoutForecaster):
    """The defaults are those of Goulet Coulombe, Göbel and Klieber (2024).

    Each member holds out a random `validation_share` of the rows, in runs of `block`, and stops
    when its loss there has not fallen for `patience` epochs. A share of 0 trains for all `epochs`.
    """

    layers: Layers = (400, 400, 400)
    members: Members = 30
    validation_share: ShareBelowOne = 0.15
    block: Count = 1

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        from macrolens.models.networks.ensemble import Ensemble

        ranges.check(self)
        rows, Y = finite(X, "X"), one_outcome(X, y)
        splits = subsamples(
            len(X), self.members, self.validation_share, self.block, self.random_state
        )
        self.columns_ = pd.DataFrame(X).columns
        self.ensemble_ = Ensemble(self._architecture(rows), rows, Y, splits, self)
        return self

    def _architecture(self, rows: np.ndarray) -> "Architecture":
        from macrolens.models.networks.dense import Dense

        return Dense(rows.shape[1], self.layers, self.activation)
