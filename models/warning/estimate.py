"""What the estimators share: their training sample, and a probability that explains itself."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np


@dataclass(frozen=True)
class Sample:
    Z: np.ndarray  # rows × features, standardised and without gaps
    y: np.ndarray
    weight: np.ndarray  # sums to 1
    country: np.ndarray  # per row, a position in the panel
    signs: np.ndarray  # per feature
    lead: int  # neighbouring labels overlap, so about one row in `lead` is new evidence


class Estimate(NamedTuple):
    """Probabilities with their exact parts: the rest, after the effects, is the baseline."""

    probability: np.ndarray  # rows
    effects: np.ndarray  # rows × features

    @property
    def baseline(self) -> np.ndarray:
        return self.probability - self.effects.sum(axis=-1)

    def at_base_rate(self, rate: float) -> "Estimate":
        """From a fit to balanced classes to a world where the label's frequency is `rate`."""
        odds = rate / (1 - rate)
        now, before = (1 + (odds - 1) * p for p in (self.probability, self.baseline))
        slope = odds / (now * before)  # of the chord from the baseline to the probability
        return Estimate(odds * self.probability / now, self.effects * slope[:, None])


class Fitted(Protocol):
    def estimate(self, Z: np.ndarray, country: np.ndarray) -> Estimate: ...
