"""Experts' advice combined by online rules, which wait until each label is settled."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from macrolens.models.aggregation import aggregate_panel
from macrolens.models.warning.spec import Protocol


@dataclass(frozen=True)
class Combination:
    probability: np.ndarray  # periods × countries
    weights: np.ndarray  # periods × countries × experts; Σ weight × advice is the probability


def combine(
    advice: np.ndarray, labels: np.ndarray, rule: str, protocol: Protocol, start: int, delay: int
) -> Combination:
    """`advice` is periods × countries × experts. Rows before `start` can only be a batch sample."""
    rounds = np.arange(len(labels))
    forecasts, outcomes = advice, labels
    if protocol.batch:
        # Empty rounds let the whole batch be learnt by the start. The weights then stay frozen
        # until the first label after it is settled.
        idle = [start] * (delay - 1)
        forecasts, outcomes = (np.insert(each, idle, np.nan, axis=0) for each in (advice, labels))
        rounds = rounds + (delay - 1) * (rounds >= start)
    weights = np.zeros(advice.shape)
    for served, group, learnt in _groups(outcomes, protocol):
        if np.isfinite(forecasts[:, group]).any():
            played = aggregate_panel(forecasts[:, group], learnt, rule=rule, delay=delay)
            weights[:, served] = played.weights[rounds][:, served[group]]
    total = np.nansum(weights * advice, axis=2)
    probability = total.clip(0, 1)
    # Only `online_ridge` can leave [0, 1]. Its weights are scaled back, so that the parts add up.
    weights *= np.divide(probability, total, out=np.ones_like(total), where=total != 0)[:, :, None]
    awake = np.isfinite(advice).any(axis=2)
    awake[:start] = False
    return Combination(np.where(awake, probability, np.nan), weights)


def _groups(
    outcomes: np.ndarray, protocol: Protocol
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each play of a rule: the countries served, those that take part, and their labels."""
    everyone = np.ones(outcomes.shape[1], bool)
    alone = np.eye(len(everyone), dtype=bool)
    if not protocol.pooled:
        yield from ((each, each, outcomes[:, each]) for each in alone)
        return
    left_out = np.isfinite(outcomes).any(axis=0) & protocol.leave_out
    yield from ((each, everyone, np.where(each, np.nan, outcomes)) for each in alone[left_out])
    yield ~left_out, everyone, outcomes
