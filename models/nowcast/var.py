"""The algebra of a conjugate Bayesian vector autoregression, written in changes.

A VAR in levels with p + 1 lags is Δyₜ = c + Γ₁Δyₜ₋₁ + … + ΓₚΔyₜ₋ₚ + Πyₜ₋₁ + uₜ. The Minnesota and
sum-of-coefficients priors (Bańbura, Giannone and Reichlin, 2010) then have a mean of zero, so
each equation's coefficients are linear in its own outcomes. n counts the series.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

_OWN_VARIANCE = 1e-3  # added to each variance, as a share, so that twin series can be conditioned


def regressors(changes: np.ndarray, levels: np.ndarray, lags: int) -> np.ndarray:
    """A constant, the changes (newest first) and the levels, for the period after each row.

    The first `lags` − 1 rows serve only as lags.
    """
    rows = len(changes) - lags + 1
    lagged = [changes[lags - 1 - lag :][:rows] for lag in range(lags)]
    return np.column_stack([np.ones(rows), *lagged, levels[lags - 1 :]])


def prior_precision(
    scales: np.ndarray, lags: int, tightness: float, reverting: np.ndarray, dummies: np.ndarray
) -> np.ndarray:
    """Of the coefficients on `regressors`, in units of the equation's error variance.

    Lag l of the levels has a deviation of tightness / (l × scale). Only the `reverting` series
    have a column in Π, which their sum-of-coefficients `dummies` shrink. The constant is free.
    """
    n = len(scales)
    # The lags of the levels: A₁ − I = Π + Γ₁, Aₗ = Γₗ − Γₗ₋₁ and Aₚ₊₁ = −Γₚ.
    to_levels = np.eye(lags + 1) - np.eye(lags + 1, k=-1)
    to_levels[:, lags] = np.eye(lags + 1)[0]
    to_levels *= np.arange(1, lags + 2)[:, None] / tightness
    full = np.kron(to_levels.T @ to_levels, np.diag(scales**2))
    full[-n:, -n:] += np.diag(dummies**2)
    kept = np.concatenate([np.ones(n * lags, dtype=bool), reverting])
    return linalg.block_diag(0.0, full[np.ix_(kept, kept)])


@dataclass(frozen=True)
class Posterior:
    coefficients: np.ndarray  # regressors × n, the posterior mean
    root: np.ndarray  # the lower Cholesky factor of their precision
    weighted: np.ndarray  # training rows × regressors, times the rows' weights
    residuals: np.ndarray  # training rows × n
    shares: np.ndarray  # the rows' weights, summing to 1
    covariance: np.ndarray  # of the errors
    rows: float  # the sum of the rows' weights

    def weights(self, regressors: np.ndarray, pulls: np.ndarray, equation: int) -> np.ndarray:
        """Weights on one equation's outcomes that give x′β + (Σ × pull) for each row.

        A row of Σ is the residuals' weighted sum of that equation's outcomes.
        """
        pulls = pulls * (1 + _OWN_VARIANCE * (np.arange(pulls.shape[1]) == equation))
        solved = linalg.cho_solve((self.root, True), regressors.T, check_finite=False)
        return (self.weighted @ solved).T + pulls @ self.residuals.T * self.shares


def posterior(X: np.ndarray, Y: np.ndarray, precision: np.ndarray, size: np.ndarray) -> Posterior:
    """`size` is each row's weight. The errors' covariance has a flat prior."""
    weighted, scaled = X * size[:, None], X * np.sqrt(size)[:, None]
    root = linalg.cholesky(scaled.T @ scaled + precision, lower=True, check_finite=False)
    coefficients = linalg.cho_solve((root, True), weighted.T @ Y, check_finite=False)
    residuals, shares = Y - X @ coefficients, size / size.sum()
    covariance = (Y.T * shares) @ residuals
    covariance = (covariance + covariance.T) / 2 + _OWN_VARIANCE * np.diag(np.diag(covariance))
    return Posterior(coefficients, root, weighted, residuals, shares, covariance, size.sum())


def simulate(
    coefficients: np.ndarray, state: np.ndarray, errors: np.ndarray, reverting: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The changes that follow from a row of regressors, and each step's regressors.

    `errors` is steps × n, or steps × paths × n with a row of `state` for each path.
    """
    n, end = len(reverting), state.shape[-1] - reverting.sum()
    changes, states = np.empty(errors.shape), np.empty((len(errors) + 1, *state.shape))
    states[:] = state
    for step, error in enumerate(errors):
        now, following = states[step], states[step + 1]
        changes[step] = change = now @ coefficients + error
        following[..., 1 : n + 1] = change
        following[..., n + 1 : end] = now[..., 1 : end - n]
        following[..., end:] = now[..., end:] + change[..., reverting]
    return changes, states[:-1]


def responses(coefficients: np.ndarray, steps: int, reverting: np.ndarray) -> np.ndarray:
    """How each change responds to each error, both stacked by step and then by series."""
    n = len(reverting)
    impulses = np.zeros((steps, n, n))
    impulses[:1] = np.eye(n)
    paths = simulate(coefficients, np.zeros((n, len(coefficients))), impulses, reverting)[0]
    column = paths.transpose(0, 2, 1).reshape(steps * n, n)
    stacked = np.zeros((steps * n, steps * n))
    for step in range(steps):
        stacked[step * n :, step * n : (step + 1) * n] = column[: (steps - step) * n]
    return stacked


def pulls_given(surprises: np.ndarray, response: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Σ⁻¹ × the expected errors (steps × n), given the changes' `surprises`, NaN if unknown."""
    seen = np.isfinite(surprises.ravel())
    if not seen.any():
        return np.zeros(surprises.shape)
    rows = response[seen]
    spread = (rows.reshape(len(rows), *surprises.shape) @ covariance).reshape(rows.shape)
    solved = np.linalg.solve(spread @ rows.T, surprises.ravel()[seen])
    return (solved @ rows).reshape(surprises.shape)
