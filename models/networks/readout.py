"""Ridge regression on a network's last hidden layer, which makes its forecast linear in y.

Goulet Coulombe, Göbel and Klieber (2024), "Dual Interpretation of Machine Learning Forecasts".
"""

from dataclasses import dataclass

import numpy as np

from macrolens.models.forecasters.base import Weights

# Candidates for λ, relative to the largest eigenvalue of Ψ′Ψ. The floor bounds the rounding error.
RELATIVE_PENALTIES = np.logspace(-9, 2, 89)


@dataclass(frozen=True)
class Readout:
    """ŷ = ȳ + [ψ, 1]β, with β = (Ψ′SΨ + λI)⁻¹Ψ′S(y − ȳ). The constant unit is the layer's bias."""

    operator: np.ndarray  # (units + 1) × training rows: β = operator @ (y − ȳ)
    shares: np.ndarray  # of each training row in ȳ
    coefficients: np.ndarray  # per unit
    intercept: float

    def predict(self, hidden: np.ndarray) -> np.ndarray:
        return hidden @ self.coefficients + self.intercept

    def weights(self, hidden: np.ndarray) -> Weights:
        values = hidden @ self.operator[:-1] + self.operator[-1]
        leverage = values.sum(axis=1)
        return Weights(values + np.outer(1 - leverage, self.shares), leverage)


def fit_readout(
    hidden: np.ndarray,
    y: np.ndarray,
    network: np.ndarray,
    sample_weight: np.ndarray,
    centred: bool = True,
) -> Readout:
    """The read-out of `hidden` (rows × units) whose fit is closest to the `network`'s own.

    Rows with a sample weight of 0 get no weight, and their `y` is not read. They still count in
    the choice of λ, where they show whether the read-out follows the network on new rows.

    A network that learnt an uncentred outcome starts at 0, so with `centred` off the penalty
    shrinks towards 0 too. ȳ is then 0, and the weights need not sum to 1.
    """
    used = np.flatnonzero(sample_weight)
    shares = sample_weight / sample_weight.sum() if centred else np.zeros(len(y))
    mean = shares[used] @ y[used]
    root = np.sqrt(sample_weight[used])
    design = np.column_stack([hidden, np.ones(len(hidden))])
    left, singular, right = np.linalg.svd(design[used] * root[:, None], full_matrices=False)
    gains = singular / (singular**2 + RELATIVE_PENALTIES[:, None] * singular[0] ** 2)
    projection = left.T * root
    scores = projection @ (y[used] - mean)
    fits = mean + (gains * scores) @ (right @ design.T)
    gain = gains[np.argmin(np.square(fits - network).sum(axis=1))]
    operator = np.zeros(design.shape[::-1])
    operator[:, used] = (right.T * gain) @ projection
    coefficients = right.T @ (gain * scores)
    return Readout(operator, shares, coefficients[:-1], mean + coefficients[-1])
