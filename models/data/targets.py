"""A target's outcomes on the scale that models are fitted on, and the way to the reported one."""

import numpy as np

from macrolens.models.backtest.settings import Outcome, Target
from macrolens.models.data import timing
from macrolens.models.data.codes import growth, log, shift
from macrolens.models.settings import PER_YEAR


def outcomes(levels: np.ndarray, outcome: Outcome, periods: int, frequency: str) -> np.ndarray:
    """Per period, the level or its change over the last `periods` periods."""
    factor = PER_YEAR[frequency] / periods if outcome.annualise else 1
    if outcome.transform == "level":
        return levels
    if outcome.transform == "change":
        return factor * (levels - shift(levels, periods))
    if outcome.transform == "log_change":
        return 100 * factor * (log(levels) - shift(log(levels), periods))
    ratio = 1 + growth(levels, periods)
    return 100 * (np.exp(factor * log(ratio)) - 1 if outcome.annualise else ratio - 1)


def fitted_periods(target: Target, horizon: int, lag: int) -> int:
    """The periods that one training outcome covers."""
    if target.over != "cumulated":
        return 1
    # A level is rebuilt from the last one published, so the change must reach back to it.
    return timing.delay(horizon, lag) if target.report == "level" else horizon


def realised(
    levels: np.ndarray, target: Target, horizon: int, lag: int, frequency: str
) -> np.ndarray:
    """Per period, the figure that a forecast at `horizon` aims at, on the fitted scale."""
    periods = horizon if target.over == "summed" else fitted_periods(target, horizon, lag)
    return outcomes(levels, target, periods, frequency)


def rescaling(levels: np.ndarray, target: Target, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """Per origin, `scale` and `added`, where reported = scale × fitted + added."""
    if target.report == "fitted":
        return np.ones(len(levels)), np.zeros(len(levels))
    base = shift(levels, lag)
    return base / 100 if target.transform == "percent_change" else np.ones(len(levels)), base


def fitted_unit(target: Target) -> str:
    if target.transform in ("log_change", "percent_change"):
        return "per cent, annualised" if target.annualise else "per cent"
    return target.unit
