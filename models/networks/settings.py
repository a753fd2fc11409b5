"""The settings of training. Nothing here imports torch."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from macrolens.models.forecasters.ranges import Count, NonNegative, Positive, Seed, ShareBelowOne
from macrolens.models.limits import Epochs

Activation: TypeAlias = Literal["relu", "leaky_relu", "elu", "gelu", "tanh", "sigmoid"]


@dataclass(eq=False, repr=False, kw_only=True)
class Training:
    """The settings that every network forecaster has."""

    activation: Activation = "relu"
    learning_rate: Positive = 0.001
    batch_size: Count = 32
    epochs: Epochs = 100
    patience: Count = 10
    dropout: ShareBelowOne = 0.2
    weight_decay: NonNegative = 0.0
    l1: NonNegative = 0.0
    device: str = "cpu"
    random_state: Seed = 0
