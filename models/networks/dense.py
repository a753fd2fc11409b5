"""The feed-forward network."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch

from macrolens.models.networks.architecture import (
    Architecture,
    Dropout,
    Initial,
    Parameters,
    Stack,
    in_float64,
    initial_layer,
    no_dropout,
)


class Dense(Architecture):
    def __init__(self, inputs: int, widths: Sequence[int], activation: str) -> None:
        self.stack = Stack("hidden", inputs, tuple(widths), activation)

    def initial(self, rng: np.random.Generator) -> Initial:
        return self.stack.initial(rng) | initial_layer(rng, "output.0", self.stack.widths[-1], 1)

    def hidden(self, parameters: Parameters, x: torch.Tensor, drop: Dropout) -> list[torch.Tensor]:
        return [self.stack(parameters, x, drop)]

    def evaluate(self, members: list[Initial], x: torch.Tensor) -> Iterator[list[torch.Tensor]]:
        # The rows of an explanation differ in a few columns. The other columns go into the bias,
        # which saves nearly all of the widest layer.
        moves = (x != x[0]).any(dim=0)
        if moves.all():
            yield from super().evaluate(members, x)
            return
        fixed, moving = x[0].masked_fill(moves, 0), x[None, :, moves]
        for member in members:
            parameters = in_float64(member)
            weight = parameters["hidden.0.weight"]
            parameters["hidden.0.bias"] += fixed @ weight[0]
            parameters["hidden.0.weight"] = weight[:, moves]
            yield self.hidden(parameters, moving, no_dropout)
