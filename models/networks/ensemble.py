"""Trained members and their read-outs. Forecasts are made on the CPU, in float64."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
import torch

from macrolens.models.networks.architecture import Architecture
from macrolens.models.networks.readout import Readout, fit_readout
from macrolens.models.networks.runtime import one_thread
from macrolens.models.networks.settings import Training
from macrolens.models.networks.splits import Splits
from macrolens.models.networks.training import train

BATCH_ROWS = 1024
REMEMBERED_BYTES = 2**27

# A batch of rows, a member, and each task's last hidden layer there.
Pass: TypeAlias = tuple[slice, int, list[np.ndarray]]
# A figure per row, from a member and its last hidden layer.
Figure: TypeAlias = Callable[[int, np.ndarray], np.ndarray]


class Ensemble:
    """Members fitted to `Y`: rows × tasks × steps, with NaN for an outcome that is not known.

    A member's read-out uses the rows that it trained on or, with `read_all_rows`, every row.
    With `standardise` off, the networks learn the outcomes in their own units.
    """

    def __init__(
        self,
        architecture: Architecture,
        X: np.ndarray,
        Y: np.ndarray,
        splits: Splits,
        schedule: Training,
        read_all_rows: bool = False,
        standardise: bool = True,
    ) -> None:
        self.architecture, self.splits, self.Y = architecture, splits, Y
        self.mean, spread = np.nanmean(Y, axis=0), np.nanstd(Y, axis=0)
        self.scale = np.where(spread > 0, spread, 1.0)
        if not standardise:
            self.mean, self.scale = np.zeros_like(spread), np.ones_like(spread)
        known = ~np.isnan(Y)
        targets = np.where(known, (Y - self.mean) / self.scale, 0).reshape(len(Y), -1)
        # Each task's loss is the mean over its known outcomes, so the tasks count equally.
        loss_weights = (known * len(Y) / known.sum(axis=(0, 2), keepdims=True)).reshape(len(Y), -1)
        with one_thread():
            trained = train(architecture, X, targets, loss_weights, splits, schedule)
            self.members = [each.parameters for each in trained]
            self.best_epoch = float(np.mean([each.best_epoch for each in trained]))
            self.epochs = float(np.mean([each.epochs for each in trained]))
            self.readouts: dict[tuple[int, int, int], Readout] = {}
            # Members × rows × tasks × steps.
            self.network_fit, self.readout_fit = np.empty((2, len(trained), *Y.shape))
            for member, layers in enumerate(self._layers(X)):
                own = np.isin(np.arange(len(X)), splits.training[member]) | read_all_rows
                self._read_out(member, layers, known & own[:, None, None], standardise)
        self._latest: tuple[bytes, list[Pass]] = (b"", [])

    def _read_out(
        self, member: int, layers: list[np.ndarray], used: np.ndarray, centred: bool
    ) -> None:
        for task, step in np.ndindex(self.mean.shape):
            network = self.network(member, task, step, layers[task])
            counts = used[:, task, step].astype(float)
            readout = fit_readout(layers[task], self.Y[:, task, step], network, counts, centred)
            self.readouts[member, task, step] = readout
            self.network_fit[member, :, task, step] = network
            self.readout_fit[member, :, task, step] = readout.predict(layers[task])

    def network(self, member: int, task: int, step: int, hidden: np.ndarray) -> np.ndarray:
        """The raw network's output, on the outcome's scale."""
        weight, bias = (self.members[member][f"output.{task}.{p}"] for p in ("weight", "bias"))
        output = hidden @ weight[:, step] + bias[0, step]
        return self.mean[task, step] + self.scale[task, step] * output

    def _layers(self, X: np.ndarray) -> Iterator[list[np.ndarray]]:
        x = torch.tensor(np.ascontiguousarray(X), dtype=torch.float64)
        for layers in self.architecture.evaluate(self.members, x):
            yield [layer[0].numpy() for layer in layers]

    def _passes(self, X: np.ndarray) -> Iterable[Pass]:
        """The latest are remembered if small: each step, figure and weight needs the same ones."""
        batches = (slice(start, start + BATCH_ROWS) for start in range(0, len(X), BATCH_ROWS))
        passes = (
            (rows, member, layers)
            for rows in batches
            for member, layers in enumerate(self._layers(X[rows]))
        )
        units = len(self.members) * len(self.mean) * len(self.readouts[0, 0, 0].coefficients)
        if 8 * units * len(X) > REMEMBERED_BYTES:
            return passes
        digest = hashlib.sha256()
        for start in range(0, len(X), BATCH_ROWS):
            digest.update(X[start : start + BATCH_ROWS].tobytes())
        latest = self._latest
        if latest[0] != digest.digest():
            latest = self._latest = (digest.digest(), list(passes))
        return latest[1]

    def each(self, X: np.ndarray, task: int, figure: Figure, *shape: int) -> np.ndarray:
        """Members × rows × `shape`."""
        values = np.empty((len(self.members), len(X), *shape))
        with one_thread():
            for rows, member, layers in self._passes(X):
                values[member, rows] = figure(member, layers[task])
        return values

    def average(self, X: np.ndarray, task: int, figure: Figure, *shape: int) -> np.ndarray:
        """Rows × `shape`: the mean of `each`, without holding every member's figure."""
        total = np.zeros((len(X), *shape))
        with one_thread():
            for rows, member, layers in self._passes(X):
                total[rows] += figure(member, layers[task])
        return total / len(self.members)

    def out_of_bag(self, values: np.ndarray) -> np.ndarray:
        """Members × training rows × columns, averaged over the members that held each row out."""
        held = np.zeros(values.shape[:2])
        np.put_along_axis(held, self.splits.held_out, 1.0, axis=1)
        counts = held.sum(axis=0)
        return np.einsum("mr,mrc->rc", held, values) / np.where(counts, counts, np.nan)[:, None]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_latest": (b"", [])}
