"""Weights of linear and kernel models (Goulet Coulombe, Göbel and Klieber, 2024).

N counts the training rows, P the features and M the new rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.linear_model import LinearRegression


class LinearMap(NamedTuple):
    """A linear fit as a function of its outcomes: the coefficients are `matrix @ y`."""

    columns: np.ndarray  # positions of the features that have a coefficient
    matrix: np.ndarray  # those features × N
    centre: np.ndarray  # their means; 0 without an intercept
    base: np.ndarray  # N: the weights of a new row at the centre

    def weights(self, X_new: np.ndarray) -> np.ndarray:
        """M × N."""
        return self.base + (X_new[:, self.columns] - self.centre) @ self.matrix


def linear_map(
    X: np.ndarray,
    penalty: float | np.ndarray = 0.0,
    *,
    columns: np.ndarray | None = None,
    sample_weight: np.ndarray | None = None,
    intercept: bool = True,
    rank: int | None = None,
) -> LinearMap:
    """Ridge regression on `columns`, with one penalty or one for each of them.

    Without a penalty this is the shortest least-squares solution, on `rank` directions.
    """
    columns = np.arange(X.shape[1]) if columns is None else columns
    size = np.ones(len(X)) if sample_weight is None else sample_weight
    base = size / size.sum() if intercept else np.zeros(len(X))
    centre = base @ X[:, columns]
    if not len(columns):
        return LinearMap(columns, np.zeros((0, len(X))), centre, base)
    root = np.sqrt(size)
    Z = (X[:, columns] - centre) * root[:, None]
    if np.any(penalty):
        spread = np.broadcast_to(penalty, len(columns)) ** -0.5
        matrix = spread[:, None] * _unit_ridge(Z * spread) * root
    else:
        U, singular, Vt = _leading_directions(Z, rank)
        matrix = (Vt.T / singular) @ U.T * root
    # Centring y changes nothing in theory, and keeps a large mean out of the rounding errors.
    return LinearMap(columns, matrix - np.outer(matrix.sum(axis=1), base), centre, base)


def _unit_ridge(Z: np.ndarray) -> np.ndarray:
    """(Z′Z + I)⁻¹Z′, through whichever of N and P is smaller."""
    rows, columns = Z.shape
    if columns <= rows:
        return np.linalg.solve(Z.T @ Z + np.eye(columns), Z.T)
    return np.linalg.solve(Z @ Z.T + np.eye(rows), Z).T


def _leading_directions(
    Z: np.ndarray, rank: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    U, singular, Vt = linalg.svd(Z, full_matrices=False)
    cutoff = LinearRegression().tol if rank is None else 0.0
    kept = np.flatnonzero(singular > cutoff * singular[0])[:rank]
    return U[:, kept], singular[kept], Vt[kept]


def elastic_net_map(
    X: np.ndarray,
    coefficients: np.ndarray,
    alpha: float,
    l1_ratio: float,
    *,
    sample_weight: np.ndarray | None = None,
    intercept: bool = True,
) -> LinearMap:
    """At its optimum, an elastic net is ridge on the active columns with λ₂ + λ₁/|βⱼ| on each."""
    active = np.flatnonzero(coefficients)
    total = len(X) if sample_weight is None else sample_weight.sum()
    penalty = total * alpha * (1 - l1_ratio + l1_ratio / np.abs(coefficients[active]))
    return linear_map(X, penalty, columns=active, sample_weight=sample_weight, intercept=intercept)


def kernel_weights(
    gram: np.ndarray, cross: np.ndarray, alpha: float, sample_weight: np.ndarray | None = None
) -> np.ndarray:
    """k(K + λI)⁻¹ for the N × N `gram` K and the M × N `cross` k."""
    root = np.ones(len(gram)) if sample_weight is None else np.sqrt(sample_weight)
    system = gram * np.outer(root, root) + alpha * np.eye(len(gram))
    return np.linalg.solve(system, (cross * root).T).T * root


def with_intercept(weights: np.ndarray, sample_weight: np.ndarray | None = None) -> np.ndarray:
    """The weights on y of a model that puts `weights` on y − ȳ and adds ȳ back."""
    size = np.ones(weights.shape[-1]) if sample_weight is None else sample_weight
    return weights + (1 - weights.sum(axis=-1, keepdims=True)) * (size / size.sum())


def scale_and_alignment(X_train: ArrayLike, X_new: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Split least-squares weights as 1/N + scale × alignment, both M × N.

    With the features centred and made orthonormal, scale is the product of the two rows' lengths
    and alignment is the cosine of their angle. A row at the centre has an alignment of 0.
    """
    train = np.asarray(X_train, dtype=float)
    centre = train.mean(axis=0)
    past, singular, Vt = _leading_directions(train - centre, None)
    new = (np.asarray(X_new, dtype=float) - centre) @ Vt.T / singular
    scale = np.outer(np.linalg.norm(new, axis=1), np.linalg.norm(past, axis=1))
    alignment = np.divide(new @ past.T, scale, out=np.zeros_like(scale), where=scale > 0)
    return scale, np.clip(alignment, -1, 1)
