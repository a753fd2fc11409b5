"""Stacked LSTMs with a branch per task (Proner 2023, appendix A.4).

torch's own LSTM cannot run several members at once, and at this size most of its time is overhead.
Sequences here are periods × members × features × rows, so that each gate is contiguous.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from macrolens.models.networks.architecture import (
    Architecture,
    Dropout,
    Initial,
    Parameters,
    Stack,
    initial_layer,
    no_dropout,
    uniform,
)


class LSTMLayer(torch.autograd.Function):
    """Gates = weight @ [x; 1; h], in the order candidate, input, forget, output."""

    @staticmethod
    def forward(context: Any, x: torch.Tensor, weight: torch.Tensor) -> torch.Tensor:
        periods, members, features, rows = x.shape
        units = weight.shape[1] // 4
        inputs = x.new_empty(periods + 1, members, features + 1 + units, rows)
        inputs[:-1, :, :features] = x
        inputs[:, :, features] = 1
        states = inputs[:, :, features + 1 :]
        states[0] = 0
        gates = x.new_empty(periods, members, 4, units, rows)
        cells = x.new_empty(periods + 1, members, units, rows)
        cells[0] = 0
        squashed = torch.empty_like(cells[1:])
        for t, gate in enumerate(gates):
            torch.bmm(weight, inputs[t], out=gate.flatten(1, 2))
            candidate, admit, forget, emit = gate.unbind(1)
            # tanh(z) = 2σ(2z) − 1, and torch's sigmoid is the faster.
            candidate.mul_(2)
            gate.sigmoid_()
            candidate.mul_(2).sub_(1)
            cell = torch.mul(forget, cells[t], out=cells[t + 1]).addcmul_(admit, candidate)
            torch.mul(cell, 2, out=squashed[t]).sigmoid_().mul_(2).sub_(1)
            torch.mul(emit, squashed[t], out=states[t + 1])
        context.saved = weight, inputs, gates, cells, squashed
        return states[1:].clone()

    @staticmethod
    def backward(context: Any, d_states: torch.Tensor) -> tuple[torch.Tensor | None, torch.Tensor]:
        weight, inputs, gates, cells, squashed = context.saved
        units = cells.shape[2]
        # The data need no gradient, which saves the widest product.
        back = (weight if context.needs_input_grad[0] else weight[:, :, -units:]).mT.contiguous()
        d_inputs = inputs.new_empty(len(gates), *back.shape[:2], inputs.shape[3])
        d_weight, d_gate = torch.zeros_like(weight), torch.empty_like(gates[0])
        d_candidate, d_admit, d_forget, d_emit = d_gate.unbind(1)
        d_flat, d_cell = d_gate.flatten(1, 2), torch.zeros_like(cells[0])
        for t in reversed(range(len(gates))):
            d_state = d_states[t]
            if t + 1 < len(gates):
                d_state = d_state + d_inputs[t + 1, :, -units:]
            candidate, admit, forget, emit = gates[t].unbind(1)
            d_cell += tanh_slope(d_state * emit, squashed[t])
            tanh_slope(d_cell * admit, candidate, d_candidate)
            sigmoid_slope(d_cell * candidate, admit, d_admit)
            sigmoid_slope(d_cell * cells[t], forget, d_forget)
            sigmoid_slope(d_state * squashed[t], emit, d_emit)
            d_cell *= forget
            d_weight.baddbmm_(d_flat, inputs[t].mT)
            torch.bmm(back, d_flat, out=d_inputs[t])
        return d_inputs[:, :, : -units - 1] if context.needs_input_grad[0] else None, d_weight


def tanh_slope(
    gradient: torch.Tensor, value: torch.Tensor, out: torch.Tensor | None = None
) -> torch.Tensor:
    """gradient × (1 − value²)"""
    return torch.addcmul(gradient, gradient * value, value, value=-1, out=out)


def sigmoid_slope(gradient: torch.Tensor, value: torch.Tensor, out: torch.Tensor) -> None:
    """gradient × value × (1 − value). `gradient` is overwritten."""
    torch.addcmul(gradient.mul_(value), gradient, value, value=-1, out=out)


def initial_lstm(rng: np.random.Generator, features: int, units: int) -> np.ndarray:
    """Glorot's scale, with the forget gate open, so that a signal survives a deep stack."""
    bias = np.zeros((4, units), dtype=np.float32)
    bias[2] = 1
    on_input, on_state = (
        uniform(rng, (6 / (width + 4 * units)) ** 0.5, 4 * units, width)
        for width in (features, units)
    )
    return np.column_stack([on_input, bias.ravel(), on_state])


def initial_head(rng: np.random.Generator, head: Stack) -> Initial:
    """He's scale and no bias: with torch's random biases, a narrow layer can start dead."""
    return {
        name: values * (6**0.5 if name.endswith("weight") else 0)
        for name, values in head.initial(rng).items()
    }


class Recurrent(Architecture):
    """Shared LSTM layers, then for each task its own LSTM layers and dense layers.

    `layout` is periods × series, oldest first: the column that holds each value, or −1 for none.
    `zero_bias` starts the outputs near 0: a random bias can be larger than an unscaled outcome.
    """

    def __init__(
        self,
        layout: np.ndarray,
        shared: Sequence[int],
        branch: Sequence[int],
        dense: Sequence[int],
        activation: str,
        tasks: int,
        steps: int,
        zero_bias: bool = False,
    ) -> None:
        self.layout, self.shared, self.branch = layout, tuple(shared), tuple(branch)
        self.steps, self.zero_bias = steps, zero_bias
        width = (*shared, *branch)[-1]
        self.heads = [Stack(f"dense.{t}", width, tuple(dense), activation) for t in range(tasks)]

    def initial(self, rng: np.random.Generator) -> Initial:
        parameters: Initial = {}

        def add(name: str, features: int, widths: Sequence[int]) -> None:
            for depth, shape in enumerate(zip([features, *widths], widths, strict=False)):
                parameters[f"{name}.{depth}.weight"] = initial_lstm(rng, *shape)

        add("shared", self.layout.shape[1], self.shared)
        for task, head in enumerate(self.heads):
            add(f"branch.{task}", self.shared[-1], self.branch)
            parameters |= initial_head(rng, head)
            units = (head.inputs, *head.widths)[-1]
            parameters |= initial_layer(rng, f"output.{task}", units, self.steps)
            if self.zero_bias:
                parameters[f"output.{task}.bias"][:] = 0
        return parameters

    def sequences(self, x: torch.Tensor) -> torch.Tensor:
        """A value that no column holds is 0, the mean of a standardised feature."""
        columns = torch.tensor(self.layout.ravel() + 1, device=x.device)
        padded = torch.cat([x.new_zeros(len(x), 1, x.shape[1]), x.mT], dim=1)
        return padded.index_select(1, columns).unflatten(1, self.layout.shape).transpose(0, 1)

    def hidden(self, parameters: Parameters, x: torch.Tensor, drop: Dropout) -> list[torch.Tensor]:
        def run(name: str, widths: Sequence[int], z: torch.Tensor) -> torch.Tensor:
            for depth in range(len(widths)):
                z = drop(z.transpose(0, 1)).transpose(0, 1)
                z = LSTMLayer.apply(z, parameters[f"{name}.{depth}.weight"])
            return z

        shared = run("shared", self.shared, self.sequences(x))
        return [
            head(parameters, run(f"branch.{task}", self.branch, shared)[-1].mT.clone(), no_dropout)
            for task, head in enumerate(self.heads)
        ]
