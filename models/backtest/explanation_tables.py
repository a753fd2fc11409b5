"""The tables that explain one model's forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet, labels
from macrolens.models.explain import diagnostics
from macrolens.models.explain.bands import member_bands
from macrolens.models.explain.episodes import episode_shares
from macrolens.models.work import Tables

Episodes = Sequence[tuple[str, str, str]]  # each a name, a first and a last month


def explanation_tables(forecasts: ForecastSet, model: str, episodes: Episodes) -> Tables:
    yield from _by_history(forecasts, model, episodes)
    yield from bands(forecasts, model)
    yield from feature_effects(forecasts, model)
    yield from _importance(forecasts, model)


def _by_history(forecasts: ForecastSet, model: str, episodes: Episodes) -> Tables:
    series = forecasts.series[model]
    W = series.weights
    weighted = ~np.isnan(W).all(axis=1)
    if not weighted.any():
        return
    columns = {
        "origin": series.origins,
        "concentration": diagnostics.concentration(W),
        "short_position": diagnostics.short_position(W) / forecasts.weight_total,
        "leverage": series.leverage / forecasts.weight_total,
        "turnover": diagnostics.turnover(W) / forecasts.weight_total,
    }
    yield "diagnostics", forecasts.table(model, columns)[weighted]
    outcomes = forecasts.outcomes - diagnostics.seasonal_parts(
        W, forecasts.outcomes, forecasts.seasons
    )
    shares = episode_shares(W[weighted], outcomes[weighted], forecasts.history, episodes)
    names = shares.weight.columns.to_numpy()
    columns = {
        "origin": series.origins[weighted].repeat(len(names)),
        "episode": np.tile(names, weighted.sum()),
        "weight": shares.weight.to_numpy().ravel(),
        "contribution": shares.contribution.to_numpy().ravel(),
    }
    yield "episodes", forecasts.table(model, columns)


def bands(forecasts: ForecastSet, model: str) -> Tables:
    series = forecasts.series[model]
    for origin, draws in sorted(series.draws.items()):
        periods = np.flatnonzero(~np.isnan(draws[0]))
        outcomes = forecasts.outcomes[np.searchsorted(series.origins, origin), periods]
        limits = member_bands(draws[:, periods], outcomes, seasons=forecasts.seasons)._asdict()
        yield (
            "bands",
            forecasts.table(
                model,
                {"origin": origin, "train_period": labels(forecasts.history[0], periods)} | limits,
            ),
        )
    for origin, table in sorted(series.by_period.items()):
        for name, values in table.items():
            columns = {
                "origin": origin,
                "train_period": labels(forecasts.rows[0], values.index),
                "name": name,
            }
            yield "by_period", forecasts.table(model, columns | {"value": values.to_numpy()})


def feature_effects(forecasts: ForecastSet, model: str) -> Tables:
    settings = forecasts.study.explain
    summaries = []
    for (origin, by), parts in sorted(forecasts.series[model].effects.items()):
        effect, names = parts.effect.to_numpy(), parts.effect.columns.to_numpy()
        recent, keys = effect[-settings.recent :], {"origin": origin, "by": by}
        summary = {
            "name": names,
            "mean_effect": effect.mean(axis=0),
            "mean_absolute": np.abs(effect).mean(axis=0),
            "recent_effect": recent.mean(axis=0),
            "recent_absolute": np.abs(recent).mean(axis=0),
            "current": parts.current.to_numpy(),
        }
        summaries.append(pd.DataFrame(keys | summary))
        if origin in forecasts.explained:
            strongest = np.argsort(-summary["mean_absolute"], kind="stable")[: settings.strongest]
            columns = {
                "name": names[strongest].repeat(len(effect)),
                "train_period": np.tile(
                    labels(forecasts.rows[0], parts.effect.index), len(strongest)
                ),
                "value": parts.value.to_numpy()[:, strongest].T.ravel(),
                "effect": effect[:, strongest].T.ravel(),
            }
            yield "effects", forecasts.table(model, keys | columns)
    if summaries:
        yield "effect_summary", forecasts.table(model, pd.concat(summaries, ignore_index=True))


def _importance(forecasts: ForecastSet, model: str) -> Tables:
    """How much the RMSE rises when a series, or a group, is held at its mean."""
    series = forecasts.series[model]
    errors = forecasts.reported(series.fitted) - forecasts.actual
    scored = np.isfinite(errors)
    for by, moves in series.zeroed.items() if scored.any() else ():
        moved = moves.reindex(series.origins).to_numpy() * forecasts.scale[:, None]
        altered = np.sqrt(np.mean((errors[:, None] + moved)[scored] ** 2, axis=0))
        rise = altered - np.sqrt(np.mean(errors[scored] ** 2))
        columns = {"by": by, "name": moves.columns.to_numpy(), "importance": rise}
        yield "importance", forecasts.table(model, columns)
