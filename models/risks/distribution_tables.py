"""The tables of the combined forecast's distribution: quantiles, chances and intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.score_tables import interval_tables
from macrolens.models.outlook import measures
from macrolens.models.outlook.paths import MonthlyForecasts, period_labels
from macrolens.models.outlook.plan import OutlookPlan
from macrolens.models.risks.simulation import PROBABILITIES, Simulated, simulate
from macrolens.models.settings import COMBINED
from macrolens.models.work import Tables


def distribution_tables(monthly: MonthlyForecasts, sets: Sequence[ForecastSet]) -> Tables:
    """`sets` holds the target's combined forecasts by origin, in every window."""
    plan, target = monthly.plan, monthly.target
    simulated = _simulated(plan, target, monthly.forecasts[COMBINED])
    for measure in measures.measures_of(plan.quantities[target]):
        if own := [each for each in simulated if each.measure == measure]:
            yield from _of_measure(monthly, own)
    for window in dict.fromkeys(each.window for each in sets):
        inside = [each for each in sets if each.window == window]
        if window == monthly.window:
            yield from _intervals(plan, inside, simulated)
            continue
        forecasts = np.full_like(monthly.forecasts[COMBINED], np.nan)
        for each in inside:
            rows = plan.rows(target, each.horizon, window)
            forecasts[rows, each.origins + each.horizon] = each.series[COMBINED].fitted
        yield from _intervals(plan, inside, _simulated(plan, target, forecasts))


def _simulated(plan: OutlookPlan, target: str, forecasts: np.ndarray) -> list[Simulated]:
    assert plan.study.distribution is not None
    return list(
        simulate(plan.published[target], forecasts, plan.study.distribution, plan.study.seed)
    )


def _of_measure(monthly: MonthlyForecasts, simulated: Sequence[Simulated]) -> Tables:
    plan, target, measure = monthly.plan, monthly.target, simulated[0].measure
    assert plan.study.distribution is not None
    rows = np.concatenate([np.full(len(each.quarters), each.row) for each in simulated])
    quarters = np.concatenate([each.quarters for each in simulated])
    keys = pd.DataFrame(
        {
            "target": target,
            "measure": measure,
            "as_of": plan.as_of.astype(str)[rows],
            "period": period_labels(plan.periods, measure)[quarters],
            "horizon": quarters - plan.origins[rows],
        }
    )
    values = np.vstack([each.quantiles(PROBABILITIES) for each in simulated])
    long = keys.loc[keys.index.repeat(len(PROBABILITIES))].reset_index(drop=True)
    yield (
        "quantiles",
        long.assign(probability=np.tile(PROBABILITIES, len(keys)), value=values.ravel()),
    )
    actual = monthly.outturns(measure)[quarters]
    for chance in plan.study.distribution.chances_of(target, plan.quantities[target].transform):
        if chance.measure == measure:
            sign = 1 if chance.side == "above" else -1
            beyond = [
                (sign * (it.ordered - chance.threshold) > 1e-9).mean(axis=1) for it in simulated
            ]
            happened = np.where(np.isnan(actual), np.nan, sign * (actual - chance.threshold) > 1e-9)
            event = {"side": chance.side, "threshold": float(chance.threshold)}
            yield (
                "chances",
                keys.assign(**event, probability=np.concatenate(beyond), happened=happened),
            )


def _intervals(
    plan: OutlookPlan, sets: Sequence[ForecastSet], simulated: Sequence[Simulated]
) -> Tables:
    if not len(levels := np.unique(plan.study.intervals)):
        return
    tails = np.round(np.concatenate([1 - levels, 1 + levels]) / 2, 12)
    bounds = np.full((len(plan.as_of), len(plan.periods), len(tails)), np.nan)
    for each in simulated:
        if each.measure == measures.QUARTER:
            bounds[each.row, each.quarters] = each.quantiles(tails)
    for forecasts in sets:
        rows = plan.rows(forecasts.target, forecasts.horizon, forecasts.window)
        lower, upper = np.split(bounds[rows, forecasts.origins + forecasts.horizon], 2, axis=1)
        yield from interval_tables(forecasts, levels.tolist(), lower, upper)
