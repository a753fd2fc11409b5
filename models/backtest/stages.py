"""The two stages after training: explain each model's forecasts, then aggregate and score them."""

from collections.abc import Callable, Sequence
from typing import Any

from macrolens.models.backtest.explanation_tables import explanation_tables
from macrolens.models.backtest.forecast_series import assemble
from macrolens.models.backtest.forecast_set import ForecastSet, Tables
from macrolens.models.backtest.plan import Key
from macrolens.models.backtest.score_tables import outturn_table, score_tables
from macrolens.models.errors import MacrolensError

Episodes = Sequence[tuple[str, str, str]]
Pieces = Callable[[int], list[dict[str, Any]]]  # of the plan's job with that number


def collect(contest: ForecastSet, pieces: Pieces) -> None:
    """Put each model's track together from its jobs, ahead of any outside forecasts."""
    plan, tracks = contest.plan, {}
    for model in plan.study.models_of(contest.target):
        cell = plan.cells[Key(contest.target, model, contest.horizon, contest.window)]
        own = (piece for job in cell.jobs for piece in pieces(job))
        tracks[model] = assemble(cell, own, len(plan.panels.index))
    contest.tracks = tracks | contest.tracks


def explain(contests: Sequence[ForecastSet], pieces: Pieces, episodes: Episodes) -> Tables:
    for contest in contests:
        collect(contest, pieces)
        for model in contest.tracks:
            yield from explanation_tables(contest, model, episodes)
    tracks = [track for contest in contests for track in contest.tracks.values()]
    if all(len(track.failures) == len(track.origins) for track in tracks):
        reason = next(reason for track in tracks for reason in track.failures.values())
        raise MacrolensError(f"Every fit failed. The first reason: {reason}")


def aggregate(contests: Sequence[ForecastSet], episodes: Episodes) -> Tables:
    for contest in contests:
        members = set(contest.tracks)
        yield from contest.aggregate()
        for model in contest.tracks:
            if model not in members:
                yield from explanation_tables(contest, model, episodes)
        yield from score_tables(contest)
    for target, horizon in dict.fromkeys((each.target, each.horizon) for each in contests):
        yield "outturns", outturn_table(contests[0].plan.panels, target, horizon)
