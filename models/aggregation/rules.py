"""The aggregation rules, each run for a whole grid of candidate settings at once.

Losses are squared errors with the gradient trick (Cesa-Bianchi and Lugosi, 2006): expert k's
regret in a round is r = 2(ŷ − y)(ŷ − f_k), and 0 while it sleeps. A grid holds pure numbers, which
are turned into rates by the size of the errors observed so far. No rule counts an expert before it
first wakes.
"""

from typing import ClassVar, NamedTuple

import numpy as np

TINY = 1e-290  # stands for a scale of 0, before anything has been observed


def _powers_of_two(lowest: int, highest: int, per_doubling: int) -> np.ndarray:
    """A grid ordered outwards from 1, because the first of equally good candidates is chosen."""
    return 2.0 ** (np.array(sorted(range(lowest, highest + 1), key=abs)) / per_doubling)


RATES = _powers_of_two(-14, 15, 3)
PENALTIES = 16 * _powers_of_two(-10, 12, 1)
SHARES = np.array([0.01, 0.001, 0.05, 0.2])


class Feedback(NamedTuple):
    """One past round, for the units whose outcome is known."""

    forecasts: np.ndarray  # units × experts, 0 where asleep
    awake: np.ndarray  # units × experts
    outcomes: np.ndarray  # units
    predictions: np.ndarray  # candidates × units, as they were made at the time
    errors: np.ndarray  # candidates × units

    def regrets(self) -> np.ndarray:
        """Candidates × experts, summed over the units."""
        if _is_plain(self.awake):
            return 2 * self.errors * (self.predictions - self.forecasts)
        gaps = np.where(self.awake, self.predictions[:, :, None] - self.forecasts, 0.0)
        return np.vecmat(2 * self.errors, gaps)


class Rule:
    """Equal weights on the experts that are awake, and the interface of every rule."""

    settings: ClassVar[tuple[str, ...]] = ()
    candidates = 1

    def __init__(self, experts: int) -> None:
        pass

    def weights(self, awake: np.ndarray) -> np.ndarray:
        """Candidates × units × experts. Each unit has an expert awake."""
        return _normalised(np.ones((1, 1, 1)), awake)

    def learn(self, feedback: Feedback) -> None:
        pass

    def values(self, candidate: int) -> tuple[float, ...]:
        """The candidate's current `settings`, in the units of the data."""
        return ()


class _Rated(Rule):
    """A rule whose rate is `eta`, or else a grid value over √Σ_t max_k r²."""

    settings: ClassVar[tuple[str, ...]] = ("eta",)

    def __init__(self, eta: float | None, repeats: int = 1) -> None:
        self.calibrated = eta is None
        self.grid = np.tile(RATES if eta is None else [eta], repeats)[:, None]
        self.candidates = len(self.grid)
        self.scale = np.full_like(self.grid, TINY)
        self.rates = self.grid / self.scale if self.calibrated else self.grid

    def _regrets(self, feedback: Feedback) -> np.ndarray:
        """The round's regrets, after bringing the rates up to date with them."""
        regrets = feedback.regrets()
        if self.calibrated:
            self.scale = np.hypot(self.scale, np.abs(regrets).max(axis=1, keepdims=True))
            self.rates = self.grid / self.scale
        return regrets

    def values(self, candidate: int) -> tuple[float, ...]:
        idle = self.calibrated and self.scale[candidate, 0] == TINY
        return (0.0 if idle else self.rates[candidate, 0],)


class ExponentialWeights(_Rated):
    """Weights ∝ exp(ηR), where R is the running sum of regrets."""

    def __init__(self, experts: int, eta: float | None = None) -> None:
        super().__init__(eta)
        self.regret = np.zeros((self.candidates, experts))

    def weights(self, awake: np.ndarray) -> np.ndarray:
        return _softmax(self.regret[:, None], awake, self.rates[:, None])

    def learn(self, feedback: Feedback) -> None:
        self.regret += self._regrets(feedback)


class FixedShare(_Rated):
    """An exponential step, then a share α spread evenly (Herbster and Warmuth, 1998)."""

    settings = ("eta", "alpha")

    def __init__(self, experts: int, eta: float | None = None, alpha: float | None = None) -> None:
        shares = SHARES if alpha is None else np.array([alpha])
        super().__init__(eta, repeats=len(shares))
        self.shares = np.repeat(shares, self.candidates // len(shares))[:, None]
        # Of multiples of the average weight: a newcomer enters at 1, and a sleeper keeps its own.
        self.logs = np.zeros((self.candidates, experts))

    def weights(self, awake: np.ndarray) -> np.ndarray:
        return _softmax(self.logs[:, None], awake)

    def learn(self, feedback: Feedback) -> None:
        awake = np.asarray(feedback.awake.any(axis=0))
        logs = self.logs[:, awake] + _step(self._regrets(feedback)[:, awake], self.rates)
        logs -= logs.max(axis=1, keepdims=True)
        logs -= np.log(np.exp(logs).mean(axis=1, keepdims=True))
        self.logs[:, awake] = np.logaddexp(np.log(self.shares), np.log1p(-self.shares) + logs)

    def values(self, candidate: int) -> tuple[float, ...]:
        return *super().values(candidate), self.shares[candidate, 0]


class GradientDescent(_Rated):
    """A gradient step of size η/√t, projected on the simplex (Zinkevich, 2003)."""

    def __init__(self, experts: int, eta: float | None = None) -> None:
        super().__init__(eta)
        self.multiples = np.ones((self.candidates, experts))  # of the average weight
        self.steps = 0

    def weights(self, awake: np.ndarray) -> np.ndarray:
        return _normalised(self.multiples[:, None], awake)

    def learn(self, feedback: Feedback) -> None:
        self.steps += 1
        awake = np.asarray(feedback.awake.any(axis=0))
        # Regrets are minus the gradient plus a constant, which the projection ignores.
        regrets = self._regrets(feedback)[:, awake]
        # A calibrated rate already falls as 1/√t, through its scale.
        rates = self.rates if self.calibrated else self.rates / np.sqrt(self.steps)
        moved = _normalised(self.multiples, awake)[:, awake] + _step(regrets, rates)
        self.multiples[:, awake] = _on_simplex(moved) * awake.sum()

    def values(self, candidate: int) -> tuple[float, ...]:
        return (super().values(candidate)[0] * (np.sqrt(self.steps) if self.calibrated else 1),)


class _SecondOrder(Rule):
    """A rate per expert, 1/(1 + Σr²), with r in units of the largest regret so far.

    Both rules of this kind are from Gaillard, Stoltz and van Erven (2014).
    """

    def __init__(self, experts: int) -> None:
        self.largest = TINY
        self.norms = np.zeros(experts)  # √Σr²
        self.total = np.zeros(experts)

    def learn(self, feedback: Feedback) -> None:
        regrets = feedback.regrets()[0]
        self.largest = max(self.largest, np.abs(regrets).max())
        self.total += self._gain(regrets)
        self.norms = np.hypot(self.norms, regrets)

    def _rates(self) -> np.ndarray:
        return 1 / (1 + (self.norms / self.largest) ** 2)

    def _gain(self, regrets: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class MultipleRates(_SecondOrder):
    """Weights ∝ η_k w_k, with w_k ← w_k(1 + η_k r_k); `total` is log w."""

    def weights(self, awake: np.ndarray) -> np.ndarray:
        return _softmax((self.total + np.log(self._rates()))[None, None], awake)

    def _rates(self) -> np.ndarray:
        return np.minimum(super()._rates(), 0.5)  # keeps every factor at 1/2 or more

    def _gain(self, regrets: np.ndarray) -> np.ndarray:
        return np.log1p(self._rates() * (regrets / self.largest))


class PolynomialWeights(_SecondOrder):
    """Weights ∝ η_k max(R_k, 0); `total` is R."""

    def weights(self, awake: np.ndarray) -> np.ndarray:
        masses = self._rates() * np.maximum(self.total / self.largest, 0)
        return _normalised(masses[None, None], awake)

    def _gain(self, regrets: np.ndarray) -> np.ndarray:
        return regrets


class Ridge(Rule):
    """Ridge of the outcomes on the experts now awake, shrunk towards equal weights.

    Where an expert slept in the past, the mean of those awake stands in for it. A calibrated
    penalty is a grid value times the experts' mean squared error so far.
    """

    settings = ("penalty",)

    def __init__(self, experts: int, penalty: float | None = None) -> None:
        self.calibrated = penalty is None
        self.grid = PENALTIES if penalty is None else np.array([penalty])
        self.penalties = np.zeros_like(self.grid) if self.calibrated else self.grid
        self.candidates = len(self.grid)
        # R of the QR decomposition of [forecasts, outcome]. Σff′ would square the condition number,
        # which is already large for forecasts of a level.
        self.root: np.ndarray = np.zeros((1, experts + 1))
        self.loss, self.count = 0.0, 0

    def weights(self, awake: np.ndarray) -> np.ndarray:
        weights = np.zeros((self.candidates, *awake.shape))
        solved: dict[bytes, np.ndarray] = {}
        for unit, pattern in enumerate(awake):
            if (key := pattern.tobytes()) not in solved:
                solved[key] = self._solve(self.root[:, :-1][:, pattern])
            weights[:, unit, pattern] = solved[key]
        return weights

    def _solve(self, design: np.ndarray) -> np.ndarray:
        left, values, right = np.linalg.svd(design, full_matrices=False)
        kept = values > max(values[0] * 1e-13, TINY)
        residuals = (self.root[:, -1] - design.mean(axis=1)) @ left[:, kept]
        shifts = residuals / (values[kept] + self.penalties[:, None] / values[kept])
        return 1 / design.shape[1] + shifts @ right[kept]

    def learn(self, feedback: Feedback) -> None:
        forecasts, awake, outcomes = feedback.forecasts, feedback.awake, feedback.outcomes[:, None]
        counts = awake.sum(axis=1, keepdims=True)
        filled = np.where(awake, forecasts, forecasts.sum(axis=1, keepdims=True) / counts)
        rows = np.vstack([self.root, np.hstack([filled, outcomes])])
        self.root = np.asarray(np.linalg.qr(rows, mode="r"))
        self.loss += ((forecasts - outcomes) ** 2 * awake / counts).sum()
        self.count += len(outcomes)
        if self.calibrated:
            self.penalties = self.grid * self.loss / self.count

    def values(self, candidate: int) -> tuple[float, ...]:
        return (self.penalties[candidate],)


def _is_plain(awake: np.ndarray) -> bool:
    """One unit, with every expert awake. It is the usual round, and needs no masks."""
    return len(awake) == 1 and b"\0" not in awake.tobytes()


def _softmax(scores: np.ndarray, awake: np.ndarray, rates: np.ndarray | float = 1) -> np.ndarray:
    if not _is_plain(awake):
        scores = np.where(awake, scores, -np.inf)
    masses = scores - scores.max(axis=-1, keepdims=True)
    masses *= rates
    np.exp(masses, out=masses)
    masses /= masses.sum(axis=-1, keepdims=True)
    return masses


def _normalised(masses: np.ndarray, awake: np.ndarray) -> np.ndarray:
    """Shares among those awake, which are equal where none of them has any mass."""
    masses = masses * awake
    masses = np.where(masses.any(axis=-1, keepdims=True), masses, awake)
    return masses / masses.sum(axis=-1, keepdims=True)


def _step(regrets: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Rate × regret up to a constant, at most 0 and always finite."""
    return np.maximum(rates * (regrets - regrets.max(axis=1, keepdims=True)), -1e200)


def _on_simplex(points: np.ndarray) -> np.ndarray:
    """The Euclidean projection of each row."""
    sums = np.cumsum(np.sort(points, axis=1)[:, ::-1], axis=1)
    threshold = ((sums - 1) / np.arange(1, points.shape[1] + 1)).max(axis=1, keepdims=True)
    return np.maximum(points - threshold, 0)


LEARNERS: dict[str, type[Rule]] = {
    "uniform": Rule,
    "ewa": ExponentialWeights,
    "ml": MultipleRates,
    "ogd": GradientDescent,
    "online_ridge": Ridge,
    "mlpol": PolynomialWeights,
    "fixed_share": FixedShare,
}
RULES = tuple(LEARNERS)
