"""The settings of training, and their checks. Nothing here imports torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from macrolens.models.errors import InputError
from macrolens.models.forecasters import checks

Activation: TypeAlias = Literal["relu", "leaky_relu", "elu", "gelu", "tanh", "sigmoid"]


def check_layers(name: str, widths: Any, least: int = 1) -> None:
    if not isinstance(widths, Sequence) or len(widths) < least:
        raise InputError(f"{name} is {widths!r}. Give the width of each layer, such as [32, 32].")
    for width in widths:
        checks.whole(f"A width in {name}", width)


def check_share(name: str, value: Any) -> None:
    checks.positive(name, value, or_zero=True)
    if value >= 1:
        raise InputError(f"{name} is {value!r}. Set it to a share of 0 or more, and below 1.")


@dataclass(eq=False, repr=False, kw_only=True)
class Training:
    """The settings that every network forecaster has."""

    activation: Activation = "relu"
    learning_rate: float = 0.001
    batch_size: int = 32
    epochs: int = 100
    patience: int = 10
    dropout: float = 0.2
    weight_decay: float = 0.0
    l1: float = 0.0
    device: str = "cpu"
    random_state: int = 0

    def check_training(self) -> None:
        checks.one_of("activation", self.activation, get_args(Activation))
        for name in ("batch_size", "epochs", "patience"):
            checks.whole(name, getattr(self, name))
        checks.positive("learning_rate", self.learning_rate)
        for name in ("weight_decay", "l1"):
            checks.positive(name, getattr(self, name), or_zero=True)
        check_share("dropout", self.dropout)
        checks.whole("random_state", self.random_state, 0)
