"""The stages of an early-warning study."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from macrolens.models.warning import engine
from macrolens.models.warning.advice_tables import advice_from, advice_tables
from macrolens.models.warning.experts import Advice
from macrolens.models.warning.records import combined_records, expert_records
from macrolens.models.warning.scoring import scores
from macrolens.models.work import Defer, Tables
from macrolens.tasks.pipeline.fit_cache import JobCache
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.studies.stages import FanOut, Stored
from macrolens.tasks.tracking.run import MlflowRun
from macrolens.tasks.warning.data import WarningData
from macrolens.tasks.warning.mlflow_runs import runs
from macrolens.tasks.workspace import Workspace


class WarningStages:
    def __init__(self, workspace: Workspace, choice: Choice) -> None:
        self.workspace, self.choice = workspace, choice

    @cached_property
    def data(self) -> WarningData:
        return WarningData(self.workspace, self.choice)

    def train(self, fan_out: FanOut, cache: JobCache) -> Tables:
        inputs = self.data.inputs
        jobs = engine.jobs_of(self.data.study, inputs.panel, inputs.chronology, inputs.history)
        for (protocol, expert), key in zip(jobs, fan_out(list(jobs.values())), strict=True):
            for name, table in advice_tables(Advice(**cache.read(key, "advice"))):
                yield name, table.assign(protocol=protocol, model=expert)

    def explain(self, stored: Stored, fan_out: FanOut, cache: JobCache) -> Tables:
        study, inputs = self.data.study, self.data.inputs
        for protocol in study.protocols:
            advice = self._advice(stored, protocol)
            yield from expert_records(
                engine.advised(
                    study, protocol, inputs.panel, inputs.chronology, advice, inputs.history
                )
            )

    def aggregate(self, stored: Stored, fan_out: FanOut, cache: JobCache, defer: Defer) -> Tables:
        study, inputs = self.data.study, self.data.inputs
        for protocol in study.protocols:
            advice = self._advice(stored, protocol) | self.data.outside
            run = engine.backtest(
                study, protocol, inputs.panel, inputs.chronology, advice, inputs.history
            )
            yield from scores(run)
            yield from combined_records(run)
            yield "_members", pd.DataFrame({"protocol": protocol, "model": run.members})

    def describe(self, stored: Stored) -> dict[str, Any]:
        protocols = list(self.data.study.protocols)
        members = stored.table("_members", protocol=protocols[0])["model"].tolist()
        awake = stored.table("probabilities").groupby("protocol")["model"].unique()
        return self.data.describe(members, {name: [*awake.get(name, [])] for name in protocols})

    def mlflow_runs(self, results: Results, cache: JobCache) -> Iterator[MlflowRun]:
        return runs(results)

    def _advice(self, stored: Stored, protocol: str) -> dict[str, Advice]:
        shape = self.data.inputs.panel.present.shape
        trained = stored.table("_features", protocol=protocol)["model"].unique()
        return {
            expert: advice_from(stored.rows, shape, protocol=protocol, model=expert)
            for expert in trained
        }
