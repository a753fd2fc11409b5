"""The hemisphere network: a network per block of the Phillips curve, summed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch

from macrolens.models.networks.architecture import (
    Architecture,
    Dropout,
    Initial,
    Parameters,
    Stack,
    affine,
    initial_layer,
    no_dropout,
)


class Hemispheres(Architecture):
    """ŷ = Σ coefficient(time) × state(own columns) + long run(time).

    A state is linear in its last layer, so ŷ is linear in those layers times their coefficients.
    Side by side they are the last hidden layer, and `units` says which part is whose.
    """

    def __init__(
        self,
        columns: list[list[int]],
        time: int,
        time_range: tuple[float, float],
        layers: Sequence[int],
        time_layers: Sequence[int],
        activation: str,
    ) -> None:
        self.columns, self.time, self.time_range = columns, time, time_range
        self.states = [
            Stack(f"state.{index}", len(own), tuple(layers), activation)
            for index, own in enumerate(columns)
        ]
        self.drift = Stack("drift", 1, tuple(time_layers), activation)
        self.long_run = Stack("long run", 1, tuple(time_layers), activation)
        edges = np.cumsum([0] + [layers[-1]] * len(columns) + [time_layers[-1]])
        self.units = [slice(*ends) for ends in pairwise(edges)]

    def initial(self, rng: np.random.Generator) -> Initial:
        parameters: Initial = {}
        for stack in (*self.states, self.drift, self.long_run):
            parameters |= stack.initial(rng)
        parameters |= initial_layer(rng, "coefficients", self.drift.widths[-1], len(self.states))
        return parameters | initial_layer(rng, "output.0", int(self.units[-1].stop), 1)

    def hidden(self, parameters: Parameters, x: torch.Tensor, drop: Dropout) -> list[torch.Tensor]:
        # Nothing says how a drift goes on beyond the sample, so it stays where it ended.
        time = x[:, :, [self.time]].clamp(*self.time_range)
        drift = self.drift(parameters, time, no_dropout)
        coefficients = torch.nn.functional.softplus(affine(parameters, "coefficients", drift))
        parts = []
        for index, (state, own) in enumerate(zip(self.states, self.columns, strict=True)):
            # Without this scaling, the hemisphere with the most columns would learn the fastest.
            inputs = x.index_select(2, torch.tensor(own, device=x.device)) / len(own) ** 0.5
            parts.append(state(parameters, inputs, drop) * coefficients[:, :, index, None])
        return [torch.cat([*parts, self.long_run(parameters, time, no_dropout)], dim=2)]
