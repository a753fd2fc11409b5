"""The stages of a forecast study."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from macrolens.models.backtest import stages
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.jobs import model_file
from macrolens.models.backtest.plan import Key
from macrolens.models.revisions.decomposition import revisions
from macrolens.tasks.forecast import revising
from macrolens.tasks.forecast.data import StudyData
from macrolens.tasks.pipeline.fit_cache import JobCache
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.studies.stages import FanOut, Stored, Tables
from macrolens.tasks.tracking.entries import Entry
from macrolens.tasks.tracking.forecast_entries import FinalModel, entries
from macrolens.tasks.workspace import Workspace


class ForecastStages:
    def __init__(self, workspace: Workspace, choice: Choice) -> None:
        self.workspace, self.choice = workspace, choice

    @cached_property
    def data(self) -> StudyData:
        return StudyData(self.workspace, self.choice)

    def train(self, fan_out: FanOut, cache: JobCache) -> Tables:
        yield "_jobs", pd.DataFrame({"key": fan_out(self.data.plan.jobs)})

    def explain(self, stored: Stored, fan_out: FanOut, cache: JobCache) -> Tables:
        yield "_jobs", pd.DataFrame({"key": fan_out(self.data.plan.jobs)})

    def aggregate(self, stored: Stored, fan_out: FanOut, cache: JobCache) -> Tables:
        data, keys = self.data, fan_out(self.data.plan.jobs)
        spells = self.choice.params.episodes if data.study.episodes is None else data.study.episodes
        episodes = [(each.name, each.start, each.end) for each in spells]
        contests = data.contests()
        yield from stages.explain(contests, lambda job: cache.read(keys[job], "pieces"), episodes)
        yield from stages.aggregate(contests, episodes)
        compared = data.study.scheduled and not data.study.data.replay
        if compared and (pairs := revising.latest_pairs(data, contests)):
            asked = [(pair, revising.published(pair)) for pair in pairs]
            for table in revisions(asked, revising.through(cache, fan_out)):
                yield "revisions", table
            yield "_previous", pd.DataFrame([revising.describe(pairs)])
            yield "_caveats", pd.DataFrame({"text": revising.caveats(pairs)})

    def describe(self, stored: Stored) -> dict[str, Any]:
        meta = self.data.describe()
        for row in stored.rows("_previous").to_dict("records"):
            meta["previous"] = row
        meta["caveats"] += [*stored.rows("_caveats").get("text", [])]
        return meta

    def mlflow_runs(self, results: Results, cache: JobCache) -> Iterator[Entry]:
        plan, contests = self.data.plan, list[ForecastSet](self.data.contests())
        keys = [cache.key(job) for job in plan.jobs]
        for contest in contests:
            stages.collect(contest, lambda job: cache.read(keys[job], "pieces"))
            list(contest.aggregate())

        def final_model(key: Key) -> FinalModel | None:
            if key not in plan.cells:
                return None
            last, name = keys[plan.cells[key].jobs[-1]], model_file(key.horizon)
            example = cache.read(last, "examples").get(name)
            return None if example is None else FinalModel(cache.file(last, name), example)

        return entries(contests, final_model, results)
