"""The settings of training, and their checks. Nothing here imports torch."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from macrolens.models.errors import InputError, unknown

Activation: TypeAlias = Literal["relu", "leaky_relu", "elu", "gelu", "tanh", "sigmoid"]


def check_count(name: str, value: Any, least: int = 1) -> None:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")


def check_number(name: str, value: Any, below: float = np.inf) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) < below:
        limit = f" and below {below}" if np.isfinite(below) else ""
        raise InputError(f"{name} is {value!r}. Give a number of at least 0{limit}.")


def check_layers(name: str, widths: Any, least: int = 1) -> None:
    if not isinstance(widths, Sequence) or len(widths) < least:
        raise InputError(f"{name} is {widths!r}. Give the width of each layer, such as [32, 32].")
    for width in widths:
        check_count(f"A width in {name}", width)


def check_activation(name: str) -> None:
    if name not in get_args(Activation):
        raise unknown("activation", name, get_args(Activation))


@dataclass(frozen=True)
class Schedule:
    """How each member is trained. The fields are settings of every network forecaster."""

    learning_rate: float
    batch_size: int
    epochs: int
    patience: int
    dropout: float
    weight_decay: float
    l1: float
    device: str
    random_state: int

    def __post_init__(self) -> None:
        for name in ("batch_size", "epochs", "patience"):
            check_count(name, getattr(self, name))
        for name in ("learning_rate", "weight_decay", "l1"):
            check_number(name, getattr(self, name))
        check_number("dropout", self.dropout, below=1)
        check_count("random_state", self.random_state, least=0)
        if self.learning_rate == 0:
            raise InputError("learning_rate is 0, so nothing would be learnt. Try 0.001.")

    @classmethod
    def of(cls, forecaster: object) -> Self:
        return cls(**{field.name: getattr(forecaster, field.name) for field in fields(cls)})
