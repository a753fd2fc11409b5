"""Observation weights of a user's torch network, through a ridge read-out of its last layer."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pandas as pd
import torch

from macrolens.models.errors import InputError
from macrolens.models.networks.forecaster import check_lengths, finite
from macrolens.models.networks.readout import fit_readout

LARGE_GAP = 0.1  # in standard deviations of the outcome


@contextmanager
def _linear_calls(model: torch.nn.Module) -> Iterator[list[tuple[Any, torch.Tensor]]]:
    """Holds the latest linear layer called and its input. Leaves modes and hooks as they were."""
    latest: list[tuple[Any, torch.Tensor]] = []

    def record(layer: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        latest[:] = [(layer, (*args, *kwargs.values())[0].clone())]

    with ExitStack() as undo, torch.no_grad(), torch.random.fork_rng(devices=[]):
        for module in model.modules():
            undo.callback(setattr, module, "training", module.training)
            if isinstance(module, torch.nn.Linear):
                undo.enter_context(module.register_forward_pre_hook(record, with_kwargs=True))
        model.eval()
        yield latest


def _last_layer(model: torch.nn.Module, X: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The last hidden layer (rows × units) and the network's output (rows), in float64."""
    like = next(model.parameters(), torch.zeros(()))
    with _linear_calls(model) as latest:
        try:
            output = model(torch.tensor(np.ascontiguousarray(X)).to(like))
        except (RuntimeError, TypeError) as error:
            raise InputError(
                f"The network cannot be run on {name}, of shape {X.shape}: {error}. "
                "Give the features as it saw them in training."
            ) from error
        if not isinstance(output, torch.Tensor) or output.numel() != len(X):
            raise InputError(
                "The network does not return one number per row. Wrap it in a module that "
                "returns only the forecast to explain."
            )
        if not (latest and _is_output_of(*latest[0], output)):
            raise InputError(
                "The network's output is not that of a last torch.nn.Linear layer, so it is not "
                "linear in a hidden layer. Remove what follows that layer, such as an activation "
                "or a rescaling, and give y_train on the layer's scale."
            )
        hidden, fit = (values.cpu().double().numpy() for values in (latest[0][1], output))
    return finite(hidden.reshape(len(X), -1), "The last hidden layer"), fit.ravel()


def _is_output_of(layer: Any, hidden: torch.Tensor, output: torch.Tensor) -> bool:
    linear = torch.nn.functional.linear(hidden, layer.weight, layer.bias).flatten()
    return len(linear) == output.numel() and torch.allclose(
        linear, output.flatten().to(linear), atol=1e-6, equal_nan=True
    )


def _array(values: Any, name: str) -> np.ndarray:
    if isinstance(values, torch.Tensor):
        values = values.detach().cpu().double().numpy()
    return finite(values, name)


def _per_row(X: np.ndarray, values: Any, name: str) -> np.ndarray:
    flat = _array(values, name).ravel()
    check_lengths(X, flat, name)
    return flat


def _labels(*candidates: Any) -> pd.Index | None:
    labelled = (each.index for each in candidates if isinstance(each, pd.DataFrame | pd.Series))
    return next(labelled, None)


def network_weights(
    model: torch.nn.Module, X_train: Any, y_train: Any, X_new: Any, sample_weight: Any = None
) -> pd.DataFrame:
    """New rows × training rows: the weights of the ridge read-out that best matches the network.

    `weights @ y_train` is the read-out's forecast. `attrs["network_gap"]` is the largest absolute
    difference from the network's own, over the new rows, on the outcome's scale.
    """
    if isinstance(X_new, pd.Series):
        X_new = X_new.to_frame().T
    if isinstance(X_train, pd.DataFrame) and isinstance(X_new, pd.DataFrame):
        if set(X_new.columns) != set(X_train.columns):
            raise InputError("X_new and X_train have different columns. Give the same.")
        if not X_new.columns.equals(X_train.columns):
            X_new = X_new[X_train.columns]
    train, new = _array(X_train, "X_train"), _array(X_new, "X_new")
    if not train.size or not new.size or train.shape[1:] != new.shape[1:]:
        raise InputError(
            f"X_train has the shape {train.shape} and X_new {new.shape}. "
            "Give each at least one row, with the same features."
        )
    y = _per_row(train, y_train, "y_train")
    counts = np.ones(len(y)) if sample_weight is None else sample_weight
    counts = _per_row(train, counts, "sample_weight")
    if counts.min() < 0 or not counts.any():
        raise InputError("sample_weight is negative or all 0. Give the weights used in training.")

    hidden, fit = _last_layer(model, train, "X_train")
    new_hidden, forecast = _last_layer(model, new, "X_new")
    readout = fit_readout(hidden, y, fit, counts)
    gap = float(np.abs(forecast - readout.predict(new_hidden)).max())
    if gap > LARGE_GAP * y.std():
        warnings.warn(
            f"These weights explain a read-out that differs from the network by up to {gap:.3g}, "
            f"where y_train has a standard deviation of {y.std():.3g}. Check that the network was "
            "trained to convergence on these rows, with y_train on this scale.",
            stacklevel=2,
        )
    values = readout.weights(new_hidden).values
    weights = pd.DataFrame(values, index=_labels(X_new), columns=_labels(X_train, y_train))
    weights.attrs["network_gap"] = gap
    return weights
