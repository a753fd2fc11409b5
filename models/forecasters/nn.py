"""An ensemble of feed-forward networks."""

from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from macrolens.models.networks.forecaster import ReadoutForecaster, finite, one_outcome
from macrolens.models.networks.settings import Activation, Schedule, check_activation, check_layers
from macrolens.models.networks.splits import subsamples

if TYPE_CHECKING:
    from macrolens.models.networks.architecture import Architecture


class NeuralNetwork(ReadoutForecaster):
    """The defaults are those of Goulet Coulombe, Göbel and Klieber (2024).

    Each member holds out a random `validation_share` of the rows, in runs of `block`, and stops
    when its loss there has not fallen for `patience` epochs. A share of 0 trains for all `epochs`.
    """

    def __init__(
        self,
        layers: tuple[int, ...] = (400, 400, 400),
        activation: Activation = "relu",
        members: int = 30,
        validation_share: float = 0.15,
        block: int = 1,
        learning_rate: float = 0.001,
        batch_size: int = 32,
        epochs: int = 100,
        patience: int = 10,
        dropout: float = 0.2,
        weight_decay: float = 0.0,
        l1: float = 0.0,
        device: str = "cpu",
        random_state: int = 0,
    ) -> None:
        self.layers = layers
        self.activation = activation
        self.members = members
        self.validation_share = validation_share
        self.block = block
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.epochs = epochs
        self.patience = patience
        self.dropout = dropout
        self.weight_decay = weight_decay
        self.l1 = l1
        self.device = device
        self.random_state = random_state

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        from macrolens.models.networks.ensemble import Ensemble

        schedule = Schedule.of(self)
        check_layers("layers", self.layers)
        check_activation(self.activation)
        rows, Y = finite(X, "X"), one_outcome(X, y)
        splits = subsamples(
            len(X), self.members, self.validation_share, self.block, self.random_state
        )
        self.columns_ = pd.DataFrame(X).columns
        self.ensemble_ = Ensemble(self._architecture(rows), rows, Y, splits, schedule)
        return self

    def _architecture(self, rows: np.ndarray) -> "Architecture":
        from macrolens.models.networks.dense import Dense

        return Dense(rows.shape[1], self.layers, self.activation)
