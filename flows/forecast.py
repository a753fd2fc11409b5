"""A forecast study: train, explain, aggregate."""

from functools import partial
from typing import Any

from prefect import flow

from macrolens.flows.context import Computed, Run
from macrolens.flows.fan_out import fan_out
from macrolens.models.engine.contests import Contest, Tables
from macrolens.models.engine.explanation_tables import explanation_tables
from macrolens.models.engine.plan import Key, Plan
from macrolens.models.engine.score_tables import outturn_table, score_tables
from macrolens.models.engine.tracks import assemble
from macrolens.models.errors import MacrolensError
from macrolens.tasks.forecast_data import StudyData
from macrolens.tasks.results import ResultsWriter
from macrolens.tasks.tracking.forecast_entries import entries


def compute(run: Run, writer: ResultsWriter) -> Computed:
    data = StudyData(run.workspace, run.choice)
    plan, study = data.plan, data.study
    contests = data.contests()
    keys = fan_out(run, plan.jobs)
    episodes = [(each.name, each.start, each.end) for each in run.choice.params.episodes]

    def write(tables: Tables) -> None:
        for name, table in tables:
            writer.add(name, table)

    @flow(name="explain", flow_run_name=f"explain {run}")
    def explain() -> None:
        for contest in contests:
            for model in study.models_of(contest.target):
                cell = plan.cells[Key(contest.target, model, contest.horizon, contest.window)]
                pieces = (
                    piece for job in cell.jobs for piece in run.cache.read(keys[job], "pieces")
                )
                contest.tracks[model] = assemble(cell, pieces, len(plan.panels.index))
            data.add_outside(contest)
            for model in contest.tracks:
                write(explanation_tables(contest, model, episodes))
        _require_a_forecast(contests)

    @flow(name="aggregate", flow_run_name=f"aggregate {run}")
    def aggregate() -> None:
        for contest in contests:
            members = set(contest.tracks)
            write(contest.aggregate())
            for model in contest.tracks:
                if model not in members:
                    write(explanation_tables(contest, model, episodes))
            write(score_tables(contest))
        write(_outturns(plan))

    explain()
    aggregate()

    def final_model(key: Key) -> dict[str, Any] | None:
        last = plan.cells[key].jobs[-1] if key in plan.cells else None
        return None if last is None else run.cache.read(keys[last], "models").get(str(key.horizon))

    return Computed(data.describe(), partial(entries, contests, final_model))


def _outturns(plan: Plan) -> Tables:
    for target in plan.study.targets:
        for horizon in plan.study.horizons_of(target):
            yield "outturns", outturn_table(plan.panels, target, horizon)


def _require_a_forecast(contests: list[Contest]) -> None:
    tracks = [track for contest in contests for track in contest.tracks.values()]
    if all(len(track.failures) == len(track.origins) for track in tracks):
        reason = next(reason for track in tracks for reason in track.failures.values())
        raise MacrolensError(f"Every fit failed. The first reason: {reason}")
