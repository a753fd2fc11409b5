"""Train, explain and aggregate: each reads the tables of those before it, and stores its own."""

from collections.abc import Callable
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from macrolens.flows.context import Run
from macrolens.models.settings import Stage
from macrolens.models.work import Tables
from macrolens.tasks.pipeline import stamps
from macrolens.tasks.results.tables import writing


def study_flow(function: Callable[[Run], None]) -> Any:
    name = function.__name__
    return flow(function, name=name, flow_run_name=f"{name} {{run}}", validate_parameters=False)


def study_task(name: str) -> Any:
    return task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)


@study_flow
def train(run: Run) -> None:
    _forecast(run)


@study_flow
def explain(run: Run) -> None:
    _explain(run)


@study_flow
def aggregate(run: Run) -> None:
    _aggregate(run)


@study_task("fit the models and store their forecasts")
def _forecast(run: Run) -> None:
    _store(run, "train", run.stages().train(run.fan_out, run.cache))


@study_task("explain each model's forecasts")
def _explain(run: Run) -> None:
    stored = run.stored_before("explain")
    _store(run, "explain", run.stages().explain(stored, run.fan_out, run.cache))


@study_task("combine and score")
def _aggregate(run: Run) -> None:
    stored = run.stored_before("aggregate")
    _store(run, "aggregate", run.stages().aggregate(stored, run.fan_out, run.cache, run.defer))


def _store(run: Run, stage: Stage, tables: Tables) -> None:
    folder = stamps.stage_folder(run.workspace, run.choice.name, stage)
    with writing(folder, run.workspace.state / "writing" / f"{stage}-{run}") as writer:
        for name, table in tables:
            writer.add(name, table)
        writer.close()
        stamps.stamp_stage(writer.folder, run.choice, stage)
