"""A target's outcomes on the scale that models are fitted on, and the way to the reported one."""

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import Outcome, Target
from macrolens.models.data import timing
from macrolens.models.data.codes import growth, log, shift
from macrolens.models.data.holes import estimated, runs
from macrolens.models.data.seasons import are_seasonal
from macrolens.models.data.unpublished import StandIns
from macrolens.models.settings import PER_YEAR

GROWTH_RATES = ("log_change", "percent_change")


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


def _holes(levels: np.ndarray) -> list[range]:
    """After the first value. The last may be open at its end."""
    return runs(np.isnan(levels) & np.logical_or.accumulate(np.isfinite(levels)))


def carried_on(levels: np.ndarray, target: Target, first: pd.Period) -> np.ndarray:
    """The levels, with each missing one estimated from those before it."""
    found, grows = levels.copy(), target.transform in GROWTH_RATES
    for hole in _holes(levels):
        known = levels[: hole.stop]
        found[hole] = estimated(known, first.ordinal, PER_YEAR[first.freqstr[0]], grows)[hole]
    return found


def stand_ins(
    levels: np.ndarray, target: Target, periods: int, first: pd.Period, carry: int
) -> StandIns | None:
    if not (holes := _holes(levels)):
        return None
    frequency, ahead = first.freqstr[0], carried_on(levels, target, first)
    closed, year = levels.copy(), PER_YEAR[frequency]
    missing, provisional = np.zeros(len(levels), dtype=bool), np.full(len(levels), np.nan)
    for hole in holes:
        missing[hole], closed[hole] = True, ahead[hole]
        found = outcomes(closed, target, periods, frequency)
        seasonal = are_seasonal(levels[: hole.start, None], first.ordinal, year)[0]
        if seasonal or target.report == "level":
            provisional[hole] = found[hole]
        else:  # the last outcome is carried, as an indicator's is
            provisional[hole[:carry]] = found[hole.start - 1]
        closed[hole] = estimated(levels[: hole.stop + 1], first.ordinal, year)[hole]
    return StandIns(missing, provisional, outcomes(closed, target, periods, frequency))


def rescaling(
    levels: np.ndarray, target: Target, lag: int, first: pd.Period
) -> tuple[np.ndarray, np.ndarray]:
    """Per origin, `scale` and `added`, where reported = scale × fitted + added."""
    if target.report == "fitted":
        return np.ones(len(levels)), np.zeros(len(levels))
    base = shift(carried_on(levels, target, first), lag)
    return base / 100 if target.transform == "percent_change" else np.ones(len(levels)), base


def fitted_unit(target: Target) -> str:
    if target.transform in GROWTH_RATES:
        return "per cent, annualised" if target.annualise else "per cent"
    return target.unit
