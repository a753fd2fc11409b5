"""The data that a user's model is said to be fitted on, and the checks of that claim."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from macrolens.models.errors import InputError

WRONG_DATA = (
    "Pass the X_train, y_train and sample_weight that it was fitted on, with rows and columns in "
    "the same order."
)
# The rounding of a library that works in float32, as a share of the largest outcome.
SINGLE_PRECISION = 3e-7


@dataclass(frozen=True)
class Case:
    """`X_train` and `X_new` stay as the model takes them: frames, arrays or sparse matrices."""

    X_train: Any
    y: np.ndarray
    X_new: Any
    sample_weight: np.ndarray | None

    @cached_property
    def train(self) -> np.ndarray:
        return dense(self.X_train)

    @cached_property
    def new(self) -> np.ndarray:
        return dense(self.X_new)

    def require_complete(self) -> None:
        if not np.isfinite(self.train).all():
            raise InputError("X_train has missing or infinite values. Pass the rows of the fit.")

    @property
    def sizes(self) -> np.ndarray:
        return np.ones(len(self.y)) if self.sample_weight is None else self.sample_weight

    def targets(self, model: Any) -> np.ndarray:
        """N × outputs: the outcome, or a classifier's indicator of each class."""
        if not gives_probabilities(model):
            return self.y[:, None]
        return (self.y[:, None] == model.classes_).astype(float)


def dense(X: Any) -> np.ndarray:
    try:
        return np.asarray(X.toarray() if sparse.issparse(X) else X, dtype=float)
    except (TypeError, ValueError) as error:
        message = f"The features have values that are not numbers ({error}). Pass those of the fit."
        raise InputError(message) from error


def gives_probabilities(model: Any) -> bool:
    return hasattr(model, "predict_proba")


def output(model: Any, X: Any) -> np.ndarray:
    """Rows × outputs: the model's own forecast, or its probability of each class."""
    values = np.asarray(model.predict_proba(X) if gives_probabilities(model) else model.predict(X))
    return values.reshape(len(values), -1)


def agree(ours: np.ndarray, theirs: np.ndarray, tolerance: float | np.ndarray) -> bool:
    return ours.shape == theirs.shape and bool(np.all(np.abs(ours - theirs) <= tolerance))


def refusal(model: Any, cause: str) -> InputError:
    return InputError(f"No exact weights for this {type(model).__name__}: {cause}")


def mismatch(model: Any, part: str, otherwise: str = "") -> InputError:
    cause = f"the training data given do not reproduce its {part}. {WRONG_DATA} {otherwise}"
    return refusal(model, cause.strip())
