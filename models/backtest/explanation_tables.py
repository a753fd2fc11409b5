"""The tables that state a track's forecasts and explain them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet, Tables
from macrolens.models.explain import diagnostics
from macrolens.models.explain.bands import member_bands
from macrolens.models.explain.episodes import episode_shares


def explanation_tables(
    contest: ForecastSet, model: str, episodes: Sequence[tuple[str, str, str]]
) -> Tables:
    yield from _forecasts(contest, model)
    yield from _by_history(contest, model, episodes)
    yield from bands(contest, model)
    yield from feature_effects(contest, model)


def _forecasts(contest: ForecastSet, model: str) -> Tables:
    track, horizon = contest.tracks[model], contest.horizon
    scale, added = contest.rescaling
    forecast, trained = contest.reported(track.fitted), np.isfinite(track.trained_to)
    trained_to = contest.plan.panels.labels(np.nan_to_num(track.trained_to))
    columns = {
        "origin": track.origins,
        "period": track.origins + horizon,
        "forecast": forecast,
        "actual": contest.actual,
        "fitted": track.fitted,
        "scale": scale,
        "added": added,
        "unexplained": track.unexplained,
        "trained_to": pd.Series(trained_to, dtype="str").where(trained),
    }
    yield "forecasts", contest.table(model, columns)[np.isfinite(track.fitted)]
    if track.failures:
        origins, reasons = zip(*sorted(track.failures.items()), strict=True)
        yield "failures", contest.table(model, {"origin": origins, "reason": reasons})
    for name, values in track.details.items():
        origin = values.index.to_numpy()
        columns = {"origin": origin, "period": origin + horizon, "name": name}
        yield "details", contest.table(model, columns | {"value": values.to_numpy()})


def _by_history(
    contest: ForecastSet, model: str, episodes: Sequence[tuple[str, str, str]]
) -> Tables:
    track, panels = contest.tracks[model], contest.plan.panels
    W, inside = track.weights, ~np.isnan(track.weights)
    weighted = inside.any(axis=1)
    if not weighted.any():
        return
    # Categories keep the largest table small until it is written.
    rows, periods = np.nonzero(inside)
    text, constant = panels.index.astype(str), np.zeros(len(rows), dtype=np.int8)
    yield (
        "weights",
        pd.DataFrame(
            {
                "target": pd.Categorical.from_codes(constant, [contest.target]),
                "model": pd.Categorical.from_codes(constant, [model]),
                "horizon": contest.horizon,
                "window": pd.Categorical.from_codes(constant, [contest.window]),
                "origin": pd.Categorical.from_codes(track.origins[rows], text),
                "train_period": pd.Categorical.from_codes(periods, text),
                "weight": W[inside],
                "outcome": contest.outcomes[inside],
            }
        ),
    )
    columns = {
        "origin": track.origins,
        "concentration": diagnostics.concentration(W),
        "short_position": diagnostics.short_position(W),
        "leverage": track.leverage,
        "turnover": diagnostics.turnover(W),
    }
    yield "diagnostics", contest.table(model, columns)[weighted]
    shares = episode_shares(W[weighted], contest.outcomes[weighted], panels.index, episodes)
    names = shares.weight.columns.to_numpy()
    columns = {
        "origin": track.origins[weighted].repeat(len(names)),
        "episode": np.tile(names, weighted.sum()),
        "weight": shares.weight.to_numpy().ravel(),
        "contribution": shares.contribution.to_numpy().ravel(),
    }
    yield "episodes", contest.table(model, columns)


def bands(contest: ForecastSet, model: str) -> Tables:
    track = contest.tracks[model]
    for origin, draws in sorted(track.draws.items()):
        periods = np.flatnonzero(~np.isnan(draws[0]))
        outcomes = contest.outcomes[np.searchsorted(track.origins, origin), periods]
        limits = member_bands(draws[:, periods], outcomes)._asdict()
        yield "bands", contest.table(model, {"origin": origin, "train_period": periods} | limits)
    for origin, table in sorted(track.by_period.items()):
        for name, values in table.items():
            columns = {"origin": origin, "train_period": values.index.to_numpy(), "name": name}
            yield "by_period", contest.table(model, columns | {"value": values.to_numpy()})


def feature_effects(contest: ForecastSet, model: str) -> Tables:
    settings = contest.plan.study.explain
    in_full = contest.plan.explained(contest.window, contest.horizon)
    summaries = []
    for (origin, by), parts in sorted(contest.tracks[model].effects.items()):
        effect, names = parts["effect"].to_numpy(), parts["effect"].columns.to_numpy()
        recent, keys = effect[-settings.recent :], {"origin": origin, "by": by}
        summary = {
            "name": names,
            "mean_effect": effect.mean(axis=0),
            "mean_absolute": np.abs(effect).mean(axis=0),
            "recent_effect": recent.mean(axis=0),
            "recent_absolute": np.abs(recent).mean(axis=0),
            "current": parts["current"].to_numpy()[0],
        }
        summaries.append(pd.DataFrame(keys | summary))
        if origin in in_full:
            strongest = np.argsort(-summary["mean_absolute"], kind="stable")[: settings.strongest]
            columns = {
                "name": names[strongest].repeat(len(effect)),
                "train_period": np.tile(parts["effect"].index, len(strongest)),
                "value": parts["value"].to_numpy()[:, strongest].T.ravel(),
                "effect": effect[:, strongest].T.ravel(),
            }
            yield "effects", contest.table(model, keys | columns)
    if summaries:
        yield "effect_summary", contest.table(model, pd.concat(summaries, ignore_index=True))
