"""Probabilities moved towards the base rate, by as much as the settled labels call for.

    calibrated = base rate + share × (probability − base rate)

The move is linear, so the experts' contributions and the indicators' effects still add up.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtri

LEVEL = 0.9  # of every interval in an early-warning study
PRIOR_CRISES = 5  # with about this many settled crises, the slope's prior mean is one half
PRIOR_DEVIATION = 0.25  # of the slope, which lies between 0 and 1
SIMILAR_ODDS = 2.0  # two probabilities are alike if their odds differ by less than this factor


@dataclass(frozen=True)
class Evidence:
    """What a group of countries can be calibrated on. Arrays are periods × countries."""

    probability: np.ndarray  # before calibration
    labels: np.ndarray
    starts: np.ndarray
    available: np.ndarray  # the share of the indicators that were there
    lead: int
    delay: int  # periods until a label is settled
    earlier_crises: int = 0  # learnt from the long history

    def settled(self, values: np.ndarray) -> np.ndarray:
        """Per period, the sum of the values of all the cells whose labels are settled by then."""
        totals = np.nansum(values, axis=1).cumsum()
        return np.r_[np.zeros(self.delay), totals][: len(totals)]


class Calibration(NamedTuple):
    """Arrays are periods × countries."""

    probability: np.ndarray
    share: np.ndarray  # of the distance from the base rate that is kept
    lower: np.ndarray
    upper: np.ndarray


def calibrate(evidence: Evidence, base_rate: float) -> Calibration:
    """The share that is kept is the `slope`, times the share of the indicators available."""
    share = slope(evidence, base_rate)[:, None] * evidence.available
    probability = base_rate + share * (evidence.probability - base_rate)
    similar = _similar(evidence) / labels_per_trial(evidence, base_rate)[:, None]
    # The base rate counts as the trials in which one crisis is expected.
    trials = 1 / base_rate + evidence.available * similar
    return Calibration(probability, share, *wilson(probability, trials))


def slope(evidence: Evidence, base_rate: float) -> np.ndarray:
    """Per period, a Bayesian regression of the settled labels on the probabilities given.

    Both are measured from the base rate. The prior mean rises with the number of settled crises.
    """
    seen = evidence.labels - base_rate
    said = evidence.available * (evidence.probability - base_rate)
    said = np.where(np.isfinite(seen), said, np.nan)
    crises = evidence.earlier_crises + evidence.settled(evidence.starts)
    prior = (crises + 1) / (crises + 1 + PRIOR_CRISES)
    noise = base_rate * (1 - base_rate) * labels_per_trial(evidence, base_rate)
    precision = noise / PRIOR_DEVIATION**2
    estimate = evidence.settled(said * seen) + precision * prior
    return (estimate / (evidence.settled(said**2) + precision)).clip(0, 1)


def labels_per_trial(evidence: Evidence, base_rate: float) -> np.ndarray:
    """Per period, the number of labels that are worth one independent trial.

    The labels of a window overlap, and crises come in waves. The waves' part is the variance of
    a period's sum over countries, against what independent countries would give (Kish, 1965).
    """
    seen = evidence.labels - base_rate
    together = evidence.settled(np.nansum(seen, axis=1, keepdims=True) ** 2)
    apart = evidence.settled(seen**2)
    return evidence.lead * np.maximum(together / np.where(apart > 0, apart, 1), 1)


def _similar(evidence: Evidence) -> np.ndarray:
    """Per cell, the labels settled by then whose probability was like its own."""
    odds, reach = logit(evidence.probability.clip(0.01, 0.99)), np.log(SIMILAR_ODDS)
    scored = np.isfinite(odds + evidence.labels)
    counts = np.zeros(odds.shape)
    for now in range(evidence.delay, len(odds)):
        known = slice(now - evidence.delay + 1)
        past = np.sort(odds[known][scored[known]])
        counts[now] = past.searchsorted(odds[now] + reach) - past.searchsorted(odds[now] - reach)
    return counts


def wilson(frequency: np.ndarray, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's (1927) interval for a frequency seen in so many independent trials."""
    spread = ndtri((1 + LEVEL) / 2) ** 2 / trials
    middle = frequency + spread / 2
    half = np.sqrt(spread * frequency * (1 - frequency) + spread**2 / 4)
    return (middle - half) / (1 + spread), (middle + half) / (1 + spread)
