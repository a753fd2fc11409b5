"""Networks as functions of their parameters, so that members can share each operation.

Every parameter and every input has a leading axis of members.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import torch

Parameters: TypeAlias = dict[str, Any]
Dropout: TypeAlias = Callable[[Any], Any]
Initial: TypeAlias = dict[str, np.ndarray]


def no_dropout(values: torch.Tensor) -> torch.Tensor:
    return values


def uniform(rng: np.random.Generator, bound: float, *shape: int) -> np.ndarray:
    values = rng.random(shape, dtype=np.float32)
    values -= 0.5
    values *= 2 * bound
    return values


def initial_layer(rng: np.random.Generator, name: str, inputs: int, outputs: int) -> Initial:
    """The same distribution as `torch.nn.Linear`, drawn from our own generator."""
    bound = inputs**-0.5
    return {
        f"{name}.weight": uniform(rng, bound, inputs, outputs),
        f"{name}.bias": uniform(rng, bound, 1, outputs),
    }


def affine(parameters: Parameters, name: str, x: torch.Tensor) -> torch.Tensor:
    return torch.baddbmm(parameters[f"{name}.bias"], x, parameters[f"{name}.weight"])


def in_float64(member: Initial) -> Parameters:
    """A fitted member's parameters, as an ensemble of one."""
    return {
        name: torch.tensor(values[None], dtype=torch.float64) for name, values in member.items()
    }


@dataclass(frozen=True)
class Stack:
    """Fully connected hidden layers."""

    name: str
    inputs: int
    widths: Sequence[int]
    activation: str

    def initial(self, rng: np.random.Generator) -> Initial:
        parameters: Initial = {}
        for depth, shape in enumerate(zip([self.inputs, *self.widths], self.widths, strict=False)):
            parameters |= initial_layer(rng, f"{self.name}.{depth}", *shape)
        return parameters

    def __call__(self, parameters: Parameters, x: torch.Tensor, drop: Dropout) -> torch.Tensor:
        activation = getattr(torch.nn.functional, self.activation)
        for depth in range(len(self.widths)):
            x = drop(activation(affine(parameters, f"{self.name}.{depth}", x)))
        return x


class Architecture:
    """A network with one linear output layer per task, named `output.TASK`."""

    def initial(self, rng: np.random.Generator) -> Initial:
        """One member's starting parameters."""
        raise NotImplementedError

    def hidden(self, parameters: Parameters, x: torch.Tensor, drop: Dropout) -> list[torch.Tensor]:
        """Members × rows × columns to each task's last hidden layer, members × rows × units."""
        raise NotImplementedError

    def output(self, parameters: Parameters, x: torch.Tensor, drop: Dropout) -> torch.Tensor:
        """Members × rows × outputs, task after task."""
        layers = enumerate(self.hidden(parameters, x, drop))
        return torch.cat([affine(parameters, f"output.{task}", z) for task, z in layers], dim=2)

    def evaluate(self, members: list[Initial], x: torch.Tensor) -> Iterator[list[torch.Tensor]]:
        """`hidden` of one fitted member after another, in float64, for rows × columns."""
        for member in members:
            yield self.hidden(in_float64(member), x[None], no_dropout)
