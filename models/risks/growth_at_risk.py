"""How financial conditions move growth's lower tail (Adrian, Boyarchenko and Giannone, 2019)."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast import robust
from macrolens.models.nowcast.quarters import PER_QUARTER
from macrolens.models.outlook.published import Published
from macrolens.models.risks.settings import GrowthAtRisk

LOWER_HALF = (0.1, 0.5)
FEWEST_QUARTERS = 40
LATEST_MONTHS = 6  # older conditions say nothing of today
STRETCH = (0.5, 3.0)  # its least and its most, since a straight line goes on without end
CUT = 4  # deviations, of growth as a regressor


class Skew(NamedTuple):
    """Arrays have a row per month, which is NaN where the data do not suffice."""

    conditions: np.ndarray
    usual: np.ndarray
    stretch: np.ndarray  # months × quarters: what the lower half's width is multiplied by


def quantile_regressions(
    outcome: np.ndarray, growth: np.ndarray, conditions: np.ndarray, probabilities: Sequence[float]
) -> np.ndarray:
    """Probabilities × the coefficients on a constant, growth and financial conditions."""
    rows = np.isfinite(outcome + growth + conditions)
    if rows.sum() < FEWEST_QUARTERS:
        return np.full((len(probabilities), 3), np.nan)
    X = np.column_stack([np.ones(len(rows)), growth, conditions])[rows]
    # The dual programme (Koenker, 2005) has three constraints, whose prices are the coefficients.
    solved = (
        linprog(-outcome[rows], A_eq=X.T, b_eq=(1 - each) * X.sum(axis=0), bounds=(0, 1))
        for each in probabilities
    )
    return np.array([-it.eqlin.marginals if it.success else np.full(3, np.nan) for it in solved])


def conditions_of(information: InformationSet, settings: GrowthAtRisk) -> pd.Series | None:
    """None unless its series are current, and all monthly or all quarterly."""
    frequencies = {information.frequencies.get(name) for name in settings.names}
    if len(frequencies) > 1 or not frequencies <= set(PER_QUARTER):
        return None
    found = information.series(settings.series)
    found = (found - (information.series(settings.less) if settings.less else 0)).dropna()
    if found.empty or (information.as_of - found.index[-1].asfreq("M", "end")).n > LATEST_MONTHS:
        return None
    return found


def skew_of(published: Published, settings: GrowthAtRisk, half_life: float, horizon: int) -> Skew:
    """The lower half's width under each month's conditions, over that under the usual ones.

    The usual conditions are their mean with the weights of the past errors, since those errors
    already show what such conditions bring. The regressions are refitted once a year.
    """
    months, growth = len(published.informations), published.figures()
    found = Skew(np.full(months, np.nan), np.full(months, np.nan), np.full(growth.shape, np.nan))
    fits: dict[int, Callable[[int], np.ndarray]] = {}
    for row, information in enumerate(published.informations):
        last = published.last[row]
        if last < 0 or (conditions := conditions_of(information, settings)) is None:
            continue
        if (year := information.as_of.year) not in fits:
            quarterly = conditions.groupby(conditions.index.asfreq("Q")).mean()
            fits[year] = _widths(growth[row], quarterly.reindex(published.periods).to_numpy())
        fading = robust.fading(
            len(conditions), half_life * PER_QUARTER[conditions.index.freqstr[0]]
        )
        found.conditions[row] = now = conditions.iloc[-1]
        found.usual[row] = usual = np.average(conditions, weights=fading)
        for quarter in range(last + 1, (information.origin - published.periods[0]).n + horizon + 1):
            constant, slope = fits[year](quarter - last)
            if (width := constant + slope * usual) > 0:
                found.stretch[row, quarter] = np.clip((constant + slope * now) / width, *STRETCH)
    return found


def _widths(growth: np.ndarray, conditions: np.ndarray) -> Callable[[int], np.ndarray]:
    """By quarters ahead, the lower half's width at typical growth: its constant and its slope."""
    centre, scale = robust.centre_and_scale(growth[:, None])
    gaps = (growth - centre).clip(-CUT * scale, CUT * scale)

    @cache
    def width(ahead: int) -> np.ndarray:
        lower, median = quantile_regressions(
            growth[ahead:], gaps[:-ahead], conditions[:-ahead], LOWER_HALF
        )
        return (median - lower)[[0, 2]]

    return width
