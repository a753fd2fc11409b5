"""What would have been best after the fact, and how far a combination fell short of it."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.aggregation.inputs import LARGEST, expert_table, per_round


class Hindsight(NamedTuple):
    """Losses are mean squared errors over the same rounds, and a regret is their difference."""

    best_expert: Hashable  # a column's label, or its position in an array
    best_expert_loss: float
    best_mix: Any  # a weight per expert
    best_mix_loss: float
    loss: float
    regret_expert: float
    regret_mix: float


def hindsight(forecasts: Any, outcomes: Any, predictions: Any) -> Hindsight:
    """Compare `predictions` with the best expert and the best fixed convex mix of `forecasts`.

    The rounds are those with both an outcome and a prediction; with none, every figure is NaN.
    A sleeping expert is credited with the prediction, so that it gains or loses only while awake.
    """
    table = expert_table(forecasts).clip(-LARGEST, LARGEST)
    actual = per_round(outcomes, "outcomes", forecasts).clip(-LARGEST, LARGEST)
    own = per_round(predictions, "predictions", forecasts).clip(-LARGEST, LARGEST) - actual
    errors = (table - actual[:, None])[~np.isnan(own)]
    own = own[~np.isnan(own)]
    experts = np.flatnonzero(~np.isnan(errors).all(axis=0))
    labels = forecasts.columns if isinstance(forecasts, pd.DataFrame) else None

    def labelled(mix: np.ndarray) -> Any:
        return mix if labels is None else pd.Series(mix, labels)

    if not len(experts):
        nan = float("nan")
        return Hindsight(None, nan, labelled(np.full(table.shape[1], nan)), nan, nan, nan, nan)

    errors = np.where(np.isnan(errors), own[:, None], errors)[:, experts]
    mix = np.zeros(table.shape[1])
    mix[experts] = _best_mix(errors)
    losses = np.mean(errors**2, axis=0)
    best = int(experts[losses.argmin()])
    loss, expert_loss = float(np.mean(own**2)), float(losses.min())
    # The best expert is itself a mix, so only rounding could put the best mix behind it.
    mix_loss = min(float(np.mean((errors @ mix[experts]) ** 2)), expert_loss)
    return Hindsight(
        best_expert=best if labels is None else labels[best],
        best_expert_loss=expert_loss,
        best_mix=labelled(mix),
        best_mix_loss=mix_loss,
        loss=loss,
        regret_expert=loss - expert_loss,
        regret_mix=loss - mix_loss,
    )


def _best_mix(errors: np.ndarray) -> np.ndarray:
    """The w on the simplex that minimises ‖Ew‖.

    The u ≥ 0 that minimises ‖Eu‖² + c(1 − Σu)² is a multiple of it for any c > 0, so one
    non-negative least-squares problem gives it exactly. Columns are scaled for conditioning.
    """
    from scipy.optimize import nnls

    norms = np.linalg.norm(errors, axis=0)
    if norms.min() == 0:
        return np.eye(len(norms))[norms.argmin()]
    ratios = norms.min() / norms
    target = np.append(np.zeros(len(errors)), 1.0)
    mix = ratios * nnls(np.vstack([errors / norms, ratios]), target, maxiter=100 * len(norms))[0]
    return mix / mix.sum()
