"""Combined forecasts, whose weights on history are the same combination of their members'."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macrolens.models.aggregation import Aggregation, aggregate
from macrolens.models.backtest.forecast_series import ForecastSeries, add, add_effects
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.settings import COMBINED, Rule
from macrolens.models.work import Tables


def add_combinations(forecasts: ForecastSet, rules: Sequence[Rule]) -> dict[str, Aggregation]:
    """Add a series for each rule, and for `combined`. Gives how each weighted its members."""
    study = forecasts.study
    found: dict[str, Aggregation] = {}
    named = study.members_of(forecasts.target, forecasts.horizon)
    members = {name: forecasts.series[name] for name in named if name in forecasts.series}
    if list(members) == [study.benchmark] != named:  # alone, it would pass for the others
        return found
    local = {name for name in members if name in study.models and study.registered(name).local}
    for rule in rules if members else ():
        settings = study.combination.settings.get(rule, {})
        series, played = combine(members, forecasts.feedback, rule, forecasts.delay, settings)
        explain_combination(series, members, played.weights.loc[forecasts.origins], local)
        for name in [rule, COMBINED] if rule == study.combination.rule else [rule]:
            forecasts.series[name], found[name] = series, played
    return found


def combination_tables(forecasts: ForecastSet, played: Mapping[str, Aggregation]) -> Tables:
    for rule, each in played.items():
        shares = each.weights.loc[forecasts.origins].rename_axis(index="origin", columns="model")
        long = shares.stack().rename("weight").reset_index()
        yield "combination", forecasts.table(None, long.assign(rule=rule))
        regret = each.hindsight._asdict()
        best = regret["best_mix"].items()
        regret["best_mix"] = ", ".join(
            f"{name} {share:.3f}" for name, share in best if share > 5e-4
        )
        regret["best_expert"] = regret["best_expert"] or ""
        yield "regret", forecasts.table(None, {"rule": [rule]} | regret)


def combine(
    members: Mapping[str, ForecastSeries],
    feedback: np.ndarray,
    rule: str,
    delay: int,
    settings: Mapping[str, float],
) -> tuple[ForecastSeries, Aggregation]:
    """`feedback` has the outcome of each origin's forecast, known `delay` periods after it."""
    first = next(iter(members.values()))
    origins = first.origins
    # A round for every period, so that the delay holds where an origin is missing.
    rounds = pd.RangeIndex(origins[0], origins[-1] + 1)
    forecasts = pd.DataFrame({name: each.fitted for name, each in members.items()}, origins)
    played = aggregate(
        forecasts.reindex(rounds),
        pd.Series(feedback, origins).reindex(rounds),
        rule=rule,
        delay=delay,
        **settings,
    )
    series = ForecastSeries.empty(origins, first.weights.shape[1])
    series.fitted = played.predictions.loc[origins].to_numpy()
    shares = played.weights.loc[origins]
    for name, member in members.items():
        share = shares[name].to_numpy()
        series.weights = add(series.weights, share[:, None] * member.weights)
        series.unexplained = add(series.unexplained, share * member.unexplained)
        series.leverage = add(series.leverage, share * member.leverage)
        series.trained_to = np.fmax(series.trained_to, member.trained_to)
    return series, played


def explain_combination(
    series: ForecastSeries,
    members: Mapping[str, ForecastSeries],
    shares: pd.DataFrame,
    local: set[str],
) -> None:
    """Add feature effects, where every member that reads features has them, and bands.

    The bands show how far the members' weights disagree.
    """
    for origin, by in sorted({key for member in members.values() for key in member.effects}):
        row = int(np.searchsorted(series.origins, origin))
        awake = {name: m for name, m in members.items() if np.isfinite(m.trained_to[row])}
        awake = {name: m for name, m in awake.items() if np.isfinite(m.fitted[row])}
        reading = [name for name in awake if name not in local]
        if reading and all((origin, by) in members[name].effects for name in reading):
            parts = [members[name].effects[origin, by] for name in reading]
            series.effects[origin, by] = add_effects(parts, shares.loc[origin, reading].tolist())
    for origin in {origin for member in members.values() for origin in member.by_period}:
        row = int(np.searchsorted(series.origins, origin))
        draws = np.array([member.weights[row] for member in members.values()])
        draws = draws[~np.isnan(draws).all(axis=1)]
        if len(draws) > 2:
            series.draws[origin] = np.where(
                np.isnan(series.weights[row]), np.nan, np.nan_to_num(draws)
            )
