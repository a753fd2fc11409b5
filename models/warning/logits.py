"""Logits and probits: penalised, sign-constrained, with country effects, or averaged."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit, log_expit, log_ndtr, ndtr, softmax

from macrolens.models.warning.estimate import Estimate, Sample
from macrolens.models.warning.spec import Expert

# The curvature of a balanced logit's loss. A random coefficient with this penalty, per country,
# lies about half way between the country's own estimate and the panel's.
HALF_POOLING = 0.25


def through_link(link: Callable, intercept: np.ndarray | float, terms: np.ndarray) -> Estimate:
    """link(intercept + Σ terms), with the move from link(intercept) shared among the terms."""
    total = terms.sum(axis=-1)
    probability = link(intercept + total)
    # Where the terms cancel, the chord becomes the tangent.
    step = np.where(np.abs(total) < 1e-8, 1e-8, total)
    slope = (link(intercept + step) - link(intercept)) / step
    return Estimate(probability, terms * slope[..., None])


class Logit:
    """Minimises the mean log loss + penalty × (l1_ratio × |β| + (1 − l1_ratio) × β²/2)."""

    def __init__(self, sample: Sample, expert: Expert) -> None:
        self.probit = expert.estimator == "probit"
        self.countries = np.unique(sample.country if expert.effects != "none" else [])
        common = np.column_stack([np.ones(len(sample.y)), sample.Z])
        varying = common if expert.effects == "random" else common[:, :1]
        own = (self._dummies(sample.country)[:, :, None] * varying[:, None]).reshape(
            len(common), -1
        )
        # Fixed effects are penalised lightly: that of a country without a crisis would be −∞.
        pooling = HALF_POOLING if expert.effects == "random" else expert.penalty
        slopes = np.r_[0, np.ones(len(sample.signs)), np.zeros(own.shape[1])]
        l2 = slopes * expert.penalty * (1 - expert.l1_ratio)
        l2[common.shape[1] :] = pooling / max(len(self.countries), 1)
        signs = np.r_[0, sample.signs * expert.signed, np.zeros(own.shape[1])]
        l1 = slopes * expert.penalty * expert.l1_ratio
        solution = self._solve(np.hstack([common, own]), sample, l1, l2, signs)
        self.coefficients = solution[: common.shape[1]]
        self.deviations = np.zeros((len(self.countries), common.shape[1]))
        self.deviations[:, : varying.shape[1]] = solution[common.shape[1] :].reshape(
            -1, varying.shape[1]
        )

    def estimate(self, Z: np.ndarray, country: np.ndarray) -> Estimate:
        """A country that was not in the sample takes the panel's coefficients."""
        own = self.coefficients + self._dummies(country) @ self.deviations
        return through_link(ndtr if self.probit else expit, own[:, 0], Z * own[:, 1:])

    def _dummies(self, country: np.ndarray) -> np.ndarray:
        return (country[:, None] == self.countries).astype(float)

    def _solve(
        self, X: np.ndarray, sample: Sample, l1: np.ndarray, l2: np.ndarray, signs: np.ndarray
    ) -> np.ndarray:
        """With β = β⁺ − β⁻ the lasso is smooth, and a sign constraint is a bound."""
        signed_rows, size = X * (2 * sample.y - 1)[:, None], X.shape[1]

        def loss(parts: np.ndarray) -> tuple[float, np.ndarray]:
            up, down = parts[:size], parts[size:]
            beta = up - down
            margin = signed_rows @ beta
            if self.probit:
                likelihood = log_ndtr(margin)
                score = np.exp(-(margin**2) / 2 - likelihood) / np.sqrt(2 * np.pi)
            else:
                likelihood, score = log_expit(margin), expit(-margin)
            gradient = l2 * beta - (sample.weight * score) @ signed_rows
            value = l1 @ (up + down) + l2 @ beta**2 / 2 - sample.weight @ likelihood
            return value, np.concatenate([l1 + gradient, l1 - gradient])

        bounds = Bounds(0, np.where(np.r_[signs < 0, signs > 0], 0, np.inf))
        options = {"ftol": 1e-12, "gtol": 1e-6}
        parts = minimize(
            loss, np.zeros(2 * size), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x
        return parts[:size] - parts[size:]


class ModelAverage:
    """Bayesian model averaging: a logit on every subset of the features, weighted by its BIC."""

    def __init__(self, sample: Sample, expert: Expert) -> None:
        X = np.column_stack([np.ones(len(sample.y)), sample.Z])
        size = X.shape[1]
        included = np.array([(1, *subset) for subset in product((0, 1), repeat=size - 1)])
        l2 = np.r_[0, np.full(size - 1, expert.penalty)]
        squares = (X[:, :, None] * X[:, None]).reshape(len(X), -1)
        pairs = included[:, :, None] * included[:, None]
        beta = np.zeros(included.shape)
        for _ in range(50):  # Newton's method, on all subsets at once
            p = expit(beta @ X.T)
            gradient = ((sample.weight * (p - sample.y)) @ X + l2 * beta) * included
            hessian = ((sample.weight * p * (1 - p)) @ squares).reshape(pairs.shape) * pairs
            beta -= np.linalg.solve(hessian + np.diag(l2), gradient[:, :, None])[:, :, 0]
            if np.abs(gradient).max() < 1e-7:
                break
        evidence = max(len(X) / sample.lead, 2)
        likelihood = evidence * log_expit(beta @ X.T * (2 * sample.y - 1)) @ sample.weight
        self.coefficients = beta
        self.posterior = softmax(likelihood - included.sum(axis=1) * np.log(evidence) / 2)

    def estimate(self, Z: np.ndarray, country: np.ndarray) -> Estimate:
        each = through_link(expit, self.coefficients[:, :1], Z * self.coefficients[:, None, 1:])
        return Estimate(*(np.tensordot(self.posterior, part, 1) for part in each))
