"""The tables of the combined forecast's distribution: quantiles, chances, intervals, scores."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.score_tables import conformal_bounds, interval_tables
from macrolens.models.outlook import measures
from macrolens.models.outlook.paths import MonthlyForecasts, period_labels
from macrolens.models.outlook.plan import OutlookPlan
from macrolens.models.risks import scores
from macrolens.models.risks.growth_at_risk import Skew, skew_of
from macrolens.models.risks.settings import Chance
from macrolens.models.risks.simulation import PROBABILITIES, Simulated, simulate
from macrolens.models.settings import COMBINED
from macrolens.models.work import Tables


def distribution_tables(monthly: MonthlyForecasts, sets: Sequence[ForecastSet]) -> Tables:
    """`sets` holds the target's combined forecasts by origin, in every window."""
    plan, target = monthly.plan, monthly.target
    settings = plan.study.distribution
    assert settings is not None
    published, at_risk, skew = plan.published[target], settings.growth_at_risk, None
    if at_risk and at_risk.target == target:
        horizon = max(plan.study.horizons_of(target))
        skew = skew_of(published, at_risk, settings.half_life, horizon)

    def paths(forecasts: np.ndarray, skewed: bool) -> list[Simulated]:
        stretch = skew.stretch if skew and skewed else None
        return list(simulate(published, forecasts, settings, plan.study.seed, stretch))

    skewed = bool(at_risk and at_risk.skew)
    simulated = paths(monthly.forecasts[COMBINED], skewed)
    if at_risk and skew:
        if np.isnan(skew.stretch[-1]).all():
            note = (
                f"Growth at risk is left out. It needs current values of "
                f"{' and '.join(at_risk.names)}, and ten years of them beside {target}."
            )
            yield "_caveats", pd.DataFrame({"caveat": [note]})
        if simulated and np.isfinite(skew.stretch).any():
            both = {skewed: simulated, not skewed: paths(monthly.forecasts[COMBINED], not skewed)}
            yield from _skew_tables(monthly, skew, both[True], both[False])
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
        yield from _intervals(plan, inside, paths(forecasts, skewed))


def _stacked(
    monthly: MonthlyForecasts, simulated: Sequence[Simulated]
) -> tuple[pd.DataFrame, np.ndarray, Simulated]:
    """One measure's quarters of all months: their keys, their months' rows and their paths."""
    plan, measure = monthly.plan, simulated[0].measure
    rows = np.concatenate([np.full(len(each.quarters), each.row) for each in simulated])
    every = Simulated.joined(simulated)
    keys = {
        "target": monthly.target,
        "measure": measure,
        "as_of": plan.as_of.astype(str)[rows],
        "period": period_labels(plan.periods, measure)[every.quarters],
        "horizon": every.quarters - plan.origins[rows],
    }
    return pd.DataFrame(keys), rows, every


def _skew_tables(
    monthly: MonthlyForecasts,
    skew: Skew,
    skewed: Sequence[Simulated],
    symmetric: Sequence[Simulated],
) -> Tables:
    """What financial conditions do to each quarter's 5% quantile, and the scores of that."""
    values = {}
    for name, simulated in {"skewed": skewed, "symmetric": symmetric}.items():
        own = [each for each in simulated if each.measure == measures.QUARTER]
        keys, rows, every = _stacked(monthly, own)
        values[name] = every.quantiles(PROBABILITIES)
    actual = monthly.outturns(measures.QUARTER)[every.quarters]
    keys, known = keys.drop(columns="measure"), np.isfinite(skew.stretch[rows, every.quarters])
    lowest = {name: each[:, 0] for name, each in values.items()}
    table = keys.assign(conditions=skew.conditions[rows], usual=skew.usual[rows], **lowest)
    yield "growth_at_risk", table[known]
    scored = {
        f"{name}_{score}": scores.quantile_score(each[:, part], PROBABILITIES[part], actual)
        for score, part in {"score": slice(None), "tail_score": slice(2)}.items()
        for name, each in values.items()
    }
    by, study = ["target", "horizon"], monthly.plan.study
    yield "skew_scores", scores.means_by_span(keys.assign(**scored)[known], by, [*scored], study)


def _of_measure(monthly: MonthlyForecasts, simulated: Sequence[Simulated]) -> Tables:
    plan, target, measure = monthly.plan, monthly.target, simulated[0].measure
    assert plan.study.distribution is not None
    keys, rows, every = _stacked(monthly, simulated)
    values, actual = every.quantiles(PROBABILITIES), monthly.outturns(measure)[every.quarters]
    long = keys.loc[keys.index.repeat(len(PROBABILITIES))].reset_index(drop=True)
    probability = np.tile(PROBABILITIES, len(keys))
    yield "quantiles", long.assign(probability=probability, value=values.ravel())
    for chance in plan.study.distribution.chances_of(target, plan.quantities[target].transform):
        if chance.measure == measure:
            yield "chances", keys.assign(**_chances(chance, every, actual))
    scored = keys.assign(
        quantile_score=scores.quantile_score(values, PROBABILITIES, actual),
        crps=scores.crps(every.ordered, actual),
        pit=every.share_below(actual),
    )
    for level in 50, 80, 90:
        lower, upper = every.quantiles(_tails(np.array([level / 100]))).T
        held = scores.interval_scores(lower, upper, level / 100, actual)["coverage"]
        scored[f"coverage_{level}"] = held
    yield "pit", scored.loc[np.isfinite(actual), [*keys, "pit"]]
    named = [name for name in scored if name not in keys]
    by = ["target", "measure", "horizon"]
    yield "distribution_scores", scores.means_by_span(scored, by, named, plan.study)
    if measure == measures.QUARTER and plan.study.intervals:
        yield "interval_scores", _against_conformal(monthly, keys, rows, every, actual)


def _chances(chance: Chance, simulated: Simulated, actual: np.ndarray) -> dict[str, Any]:
    def beyond(values: np.ndarray) -> np.ndarray:
        return (1 if chance.side == "above" else -1) * (values - chance.threshold) > 1e-9

    return {
        "side": chance.side,
        "threshold": float(chance.threshold),
        "probability": beyond(simulated.ordered).mean(axis=1),
        "happened": np.where(np.isnan(actual), np.nan, beyond(actual)),
    }


def _against_conformal(
    monthly: MonthlyForecasts,
    keys: pd.DataFrame,
    rows: np.ndarray,
    simulated: Simulated,
    actual: np.ndarray,
) -> pd.DataFrame:
    """Both kinds of interval, around the same forecasts and from the same errors."""
    plan, target, levels = monthly.plan, monthly.target, np.unique(monthly.plan.study.intervals)
    combined = monthly.forecasts[COMBINED]
    others = np.full((*combined.shape, 2 * len(levels)), np.nan)
    for horizon, phase in product(keys["horizon"].unique().tolist(), range(3)):
        if len(months := plan.rows(target, horizon, monthly.window, phase)):
            forecasts = plan.forecast_set(target, horizon, monthly.window, phase)
            cells = months, forecasts.origins + horizon
            others[cells] = np.hstack(conformal_bounds(forecasts, combined[cells], levels.tolist()))
    ours, others = simulated.quantiles(_tails(levels)), others[rows, simulated.quarters]
    parts = []
    for at, level in enumerate(levels):
        own, conformal = (
            scores.interval_scores(each[:, at], each[:, len(levels) + at], level, actual)
            for each in (ours, others)
        )
        conformal = {f"conformal_{name}": values for name, values in conformal.items()}
        parts.append(keys.assign(level=level, **own, **conformal))
    scored = pd.concat(parts, ignore_index=True).dropna()
    named = [name for name in scored if name not in (*keys, "level")]
    return scores.means_by_span(scored, ["target", "horizon", "level"], named, plan.study)


def _tails(levels: np.ndarray) -> np.ndarray:
    """The probabilities of the intervals' lower ends, then of their upper ends."""
    return np.round(np.concatenate([1 - levels, 1 + levels]) / 2, 12)


def _intervals(
    plan: OutlookPlan, sets: Sequence[ForecastSet], simulated: Sequence[Simulated]
) -> Tables:
    if not len(levels := np.unique(plan.study.intervals)):
        return
    tails = _tails(levels)
    bounds = np.full((len(plan.as_of), len(plan.periods), len(tails)), np.nan)
    for each in simulated:
        if each.measure == measures.QUARTER:
            bounds[each.row, each.quarters] = each.quantiles(tails)
    for forecasts in sets:
        rows = plan.rows(forecasts.target, forecasts.horizon, forecasts.window)
        lower, upper = np.split(bounds[rows, forecasts.origins + forecasts.horizon], 2, axis=1)
        yield from interval_tables(forecasts, levels.tolist(), lower, upper)
