"""A forecast study: train, explain, aggregate, and compare with the previous run."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from prefect import flow

from macrolens.flows.context import Computed, Run
from macrolens.flows.fan_out import fan_out
from macrolens.models.backtest import stages
from macrolens.models.backtest.jobs import model_file
from macrolens.models.backtest.plan import Key
from macrolens.models.revisions.decomposition import revisions
from macrolens.tasks.forecast import revising
from macrolens.tasks.forecast.data import StudyData
from macrolens.tasks.pipeline.fit_cache import Job
from macrolens.tasks.results.tables import ResultsWriter
from macrolens.tasks.tracking.forecast_entries import FinalModel, entries


def compute(run: Run, writer: ResultsWriter) -> Computed:
    data = StudyData(run.workspace, run.choice)
    plan, contests = data.plan, data.contests()
    spells = run.choice.params.episodes if data.study.episodes is None else data.study.episodes
    episodes = [(each.name, each.start, each.end) for each in spells]
    keys = fan_out(run, plan.jobs)

    def pieces(job: int) -> list[dict[str, Any]]:
        return run.cache.read(keys[job], "pieces")

    def final_model(key: Key) -> FinalModel | None:
        if key not in plan.cells:
            return None
        last, name = keys[plan.cells[key].jobs[-1]], model_file(key.horizon)
        example = run.cache.read(last, "examples").get(name)
        return None if example is None else FinalModel(run.cache.file(last, name), example)

    @flow(name="explain", flow_run_name=f"explain {run}")
    def explain() -> None:
        for name, table in stages.explain(contests, pieces, episodes):
            writer.add(name, table)

    @flow(name="aggregate", flow_run_name=f"aggregate {run}")
    def aggregate() -> None:
        for name, table in stages.aggregate(contests, episodes):
            writer.add(name, table)

    def fit_others(jobs: Sequence[Job]) -> None:
        # Even a forced run has no need to repeat the fits that it has just made.
        if others := [job for job in jobs if run.cache.key(job) not in keys]:
            run.reporter.say("  Comparing with the previous run.")
            fan_out(run, others)

    @flow(name="compare", flow_run_name=f"compare {run}")
    def compare() -> None:
        if pairs := revising.latest_pairs(data, contests):
            asked = [(pair, revising.published(pair)) for pair in pairs]
            for table in revisions(asked, revising.through(run.cache, fit_others)):
                writer.add("revisions", table)
            meta["previous"] = revising.describe(pairs)
            meta["caveats"] += revising.caveats(pairs)

    meta = data.describe()
    explain()
    aggregate()
    if data.study.scheduled and not data.study.data.replay:
        compare()
    return Computed(meta, partial(entries, contests, final_model))
