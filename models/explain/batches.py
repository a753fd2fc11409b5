"""Predicting many altered copies of some rows, in few calls and bounded memory."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from macrolens.models.errors import InputError

Predict: TypeAlias = Callable[[np.ndarray], Any]

BATCH_CELLS = 4_000_000  # 32 MB of inputs
BATCH_ROWS = 8192  # a kernel or a network needs memory per row, however narrow the input


class Variant(NamedTuple):
    """`rows` with `columns` of the last axis set to `values`. Broadcast views cost no memory."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def predict_rows(predict: Predict, rows: np.ndarray) -> np.ndarray:
    """One number per row, in an array of its own."""
    given = predict(rows)
    try:
        output = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The model's forecasts are not numbers: {error}.") from error
    if output.size != len(rows):
        raise InputError(
            f"The model gave an output of shape {output.shape} for {len(rows)} row(s), not one "
            "number each. Pass a function that picks one, such as lambda X: model.predict(X)[:, 0]."
        )
    return output.ravel()


def predict_variants(predict: Predict, variants: Iterable[Variant], like: np.ndarray) -> np.ndarray:
    """The predictions of all variants, end to end. `like` is one row, for its shape and type."""
    capacity = max(1, min(BATCH_ROWS, BATCH_CELLS // max(like.size, 1)))
    batch = np.empty((capacity, *like.shape), like.dtype)
    outputs, filled = [np.empty(0)], 0
    for rows, columns, values in variants:
        while len(rows):
            count = min(len(rows), capacity - filled)
            # Whole rows are written each time, since a model may change its input in place.
            part = batch[filled : filled + count]
            part[:] = rows[:count]
            part[..., columns] = values[:count]
            rows, values, filled = rows[count:], values[count:], filled + count
            if filled == capacity:
                outputs.append(predict_rows(predict, batch))
                filled = 0
    if filled:
        outputs.append(predict_rows(predict, batch[:filled]))
    return np.concatenate(outputs)
