"""Adam with early stopping, for several members at once."""

from typing import NamedTuple

import numpy as np
import torch
from torch.optim.adam import adam

from macrolens.models.errors import InputError
from macrolens.models.networks.architecture import Architecture, Initial, no_dropout
from macrolens.models.networks.runtime import find_device, training_mode
from macrolens.models.networks.settings import Training
from macrolens.models.networks.splits import Splits

# Small members train together, to share the overhead of each operation. Beyond this many
# parameters, Adam's state no longer fits the processor's cache and they are faster apart.
COHORT_PARAMETERS = 1_000_000


class Trained(NamedTuple):
    parameters: Initial  # at the best epoch
    best_epoch: int
    epochs: int


class Cohort:
    """Members that take their steps together. Their losses add, so no gradient crosses over."""

    def __init__(
        self,
        architecture: Architecture,
        schedule: Training,
        data: list[torch.Tensor],
        generators: list[np.random.Generator],
    ) -> None:
        self.architecture, self.schedule, self.generators = architecture, schedule, generators
        self.X, self.Y, self.loss_weights = data
        starts = [architecture.initial(rng) for rng in generators]
        self.parameters = {
            name: self.tensor(np.stack([start[name] for start in starts])).requires_grad_()
            for name in starts[0]
        }
        self.means = [torch.zeros_like(values) for values in self.parameters.values()]
        self.squares = [torch.zeros_like(values) for values in self.parameters.values()]
        self.steps = [self.X.new_zeros(()) for _ in self.parameters]

    def tensor(self, values: np.ndarray) -> torch.Tensor:
        # A copy, because torch aligns its own memory and the last bit of a product depends on it.
        return torch.tensor(values, device=self.X.device)

    def drop(self, values: torch.Tensor) -> torch.Tensor:
        rate = self.schedule.dropout
        draws = np.empty(values.shape, dtype=np.float32)
        for rng, own in zip(self.generators, draws, strict=True):
            rng.random(dtype=np.float32, out=own)
        return values * torch.from_numpy(draws).to(values.device).ge_(rate).mul_(1 / (1 - rate))

    def losses(self, rows: torch.Tensor, dropout: bool = False) -> torch.Tensor:
        """Each member's mean squared error on its own rows."""
        x = self.X.index_select(0, rows.flatten()).unflatten(0, rows.shape)
        output = self.architecture.output(self.parameters, x, self.drop if dropout else no_dropout)
        return ((output - self.Y[rows]).square() * self.loss_weights[rows]).sum(2).mean(1)

    def epoch(self, rows: np.ndarray) -> None:
        order = [rng.permutation(own) for rng, own in zip(self.generators, rows, strict=True)]
        for batch in self.tensor(np.stack(order)).split(self.schedule.batch_size, dim=1):
            loss = self.losses(batch, dropout=self.schedule.dropout > 0).sum()
            gradients = torch.autograd.grad(loss, list(self.parameters.values()))
            with torch.no_grad():
                self.step([gradient.contiguous() for gradient in gradients])

    def step(self, gradients: list[torch.Tensor]) -> None:
        for (name, values), gradient in zip(self.parameters.items(), gradients, strict=True):
            if self.schedule.weight_decay and name.endswith("weight"):
                gradient.add_(values, alpha=self.schedule.weight_decay)
            if self.schedule.l1 and name.endswith("weight"):
                gradient.add_(values.sign(), alpha=self.schedule.l1)
        # The function rather than the class, whose first use spends seconds importing a compiler.
        adam(
            list(self.parameters.values()),
            gradients,
            self.means,
            self.squares,
            [],
            self.steps,
            fused=True,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=self.schedule.learning_rate,
            weight_decay=0.0,
            eps=1e-8,
            maximize=False,
        )

    def snapshot(self, position: int) -> Initial:
        return {
            name: values.detach()[position].cpu().numpy().copy()
            for name, values in self.parameters.items()
        }

    def keep(self, positions: np.ndarray) -> None:
        """Drop the other members, so that those which have stopped cost nothing."""
        kept = self.tensor(positions)
        self.generators = [self.generators[position] for position in positions]
        self.means = [values[kept] for values in self.means]
        self.squares = [values[kept] for values in self.squares]
        self.parameters = {
            name: values.detach()[kept].requires_grad_() for name, values in self.parameters.items()
        }


def train_cohort(cohort: Cohort, splits: Splits) -> list[Trained]:
    count, schedule = len(splits.training), cohort.schedule
    active = np.arange(count)
    best: dict[int, Initial] = {}
    best_loss, best_epoch, epochs = np.full(count, np.inf), np.zeros(count), np.zeros(count)
    stops_early = splits.held_out.size > 0
    for epoch in range(1, schedule.epochs + 1):
        cohort.epoch(splits.training[active])
        epochs[active] = epoch
        if not stops_early and epoch < schedule.epochs:
            continue
        judged_on = splits.held_out if stops_early else splits.training
        with torch.no_grad():
            losses = cohort.losses(cohort.tensor(judged_on[active])).cpu().numpy()
        for position in np.flatnonzero(losses < best_loss[active]).tolist():
            member = active[position]
            best[member] = cohort.snapshot(position)
            best_loss[member], best_epoch[member] = losses[position], epoch
        going = np.flatnonzero(epoch - best_epoch[active] < schedule.patience)
        if not len(going):
            break
        if len(going) < len(active):
            cohort.keep(going)
            active = active[going]
    if len(best) < count:
        raise InputError(
            f"Training diverged at a learning_rate of {schedule.learning_rate}. "
            "Lower it, and check that the features are standardised."
        )
    return [Trained(best[each], int(best_epoch[each]), int(epochs[each])) for each in range(count)]


def train(
    architecture: Architecture,
    X: np.ndarray,
    Y: np.ndarray,
    loss_weights: np.ndarray,
    splits: Splits,
    schedule: Training,
) -> list[Trained]:
    """Train each member in float32. `Y` and `loss_weights` are rows × outputs, without gaps."""
    device = find_device(schedule.device)
    generators = np.random.default_rng(schedule.random_state).spawn(len(splits.training))
    size = sum(values.size for values in architecture.initial(np.random.default_rng(0)).values())
    together = max(COHORT_PARAMETERS // size, 1)
    trained = []
    with training_mode():
        data = [
            torch.tensor(np.ascontiguousarray(values), dtype=torch.float32, device=device)
            for values in (X, Y, loss_weights)
        ]
        for start in range(0, len(generators), together):
            members = slice(start, start + together)
            cohort = Cohort(architecture, schedule, data, generators[members])
            trained += train_cohort(cohort, Splits(*(rows[members] for rows in splits)))
    return trained
