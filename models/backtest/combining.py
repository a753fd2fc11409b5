"""Combined forecasts, whose weights on history are the same combination of their members'."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from macrolens.models.aggregation import Aggregation, aggregate
from macrolens.models.backtest.forecast_series import ForecastSeries, add, add_effects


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
    track = ForecastSeries.empty(origins, first.weights.shape[1])
    track.fitted = played.predictions.loc[origins].to_numpy()
    shares = played.weights.loc[origins]
    for name, member in members.items():
        share = shares[name].to_numpy()
        track.weights = add(track.weights, share[:, None] * member.weights)
        track.unexplained = add(track.unexplained, share * member.unexplained)
        track.leverage = add(track.leverage, share * member.leverage)
        track.trained_to = np.fmax(track.trained_to, member.trained_to)
    return track, played


def explain_combination(
    track: ForecastSeries,
    members: Mapping[str, ForecastSeries],
    shares: pd.DataFrame,
    local: set[str],
) -> None:
    """Add feature effects, where every member that reads features has them, and bands.

    The bands show how far the members' weights disagree.
    """
    for origin, by in sorted({key for member in members.values() for key in member.effects}):
        row = int(np.searchsorted(track.origins, origin))
        awake = {name: m for name, m in members.items() if np.isfinite(m.trained_to[row])}
        awake = {name: m for name, m in awake.items() if np.isfinite(m.fitted[row])}
        reading = [name for name in awake if name not in local]
        if reading and all((origin, by) in members[name].effects for name in reading):
            parts = [members[name].effects[origin, by] for name in reading]
            track.effects[origin, by] = add_effects(parts, shares.loc[origin, reading].tolist())
    for origin in {origin for member in members.values() for origin in member.by_period}:
        row = int(np.searchsorted(track.origins, origin))
        draws = np.array([member.weights[row] for member in members.values()])
        draws = draws[~np.isnan(draws).all(axis=1)]
        if len(draws) > 2:
            track.draws[origin] = np.where(
                np.isnan(track.weights[row]), np.nan, np.nan_to_num(draws)
            )
