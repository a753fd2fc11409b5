"""A forecast study's stages, on the workspace's data."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest import stages
from macrolens.models.backtest.explanation_tables import Episodes
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.score_tables import Scores
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.outlook import stages as outlook
from macrolens.models.work import Defer, Tables
from macrolens.tasks.forecast import previous_run, professionals
from macrolens.tasks.forecast.chances import chance_tables
from macrolens.tasks.forecast.outlook_data import OutlookData
from macrolens.tasks.forecast.panel_data import PanelData
from macrolens.tasks.pipeline.fit_cache import JobCache
from macrolens.tasks.pipeline.job_store import CachedJobs
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.studies.stages import FanOut, Stored
from macrolens.tasks.workspace import Workspace

_loaded: dict[tuple[Workspace, str], Any] = {}


def study_data(workspace: Workspace, choice: Choice) -> Any:
    """Stages that follow each other in one process read the warehouse once."""
    assert isinstance(choice.study, ForecastStudy)
    key = workspace, choice.fingerprint
    if key not in _loaded:
        _loaded.clear()
        _loaded[key] = (OutlookData if choice.study.data.nowcast else PanelData)(workspace, choice)
    return _loaded[key]


def stages_of(workspace: Workspace, choice: Choice) -> "ForecastStages":
    data = study_data(workspace, choice)
    return OutlookStages(data) if isinstance(data, OutlookData) else ForecastStages(data)


class ForecastStages:
    def __init__(self, data: Any) -> None:
        self.choice, self.data = data.choice, data

    def train(self, fan_out: FanOut, cache: JobCache) -> Tables:
        return stages.train(self.data.plan, CachedJobs(cache, fan_out))

    def explain(self, stored: Stored, fan_out: FanOut, cache: JobCache) -> Tables:
        return stages.explain(self.data.plan, stored, CachedJobs(cache, fan_out), self._episodes)

    def aggregate(self, stored: Stored, fan_out: FanOut, cache: JobCache, defer: Defer) -> Tables:
        data, study = self.data, self.data.study
        latest: list[tuple[ForecastSet, dict[str, float]]] = []

        def note_latest(forecasts: ForecastSet) -> None:
            if forecasts.window == study.windows_of(forecasts.target)[0]:
                now = {k: forecasts.reported(v.fitted)[-1] for k, v in forecasts.series.items()}
                now = {name: value for name, value in now.items() if np.isfinite(value)}
                latest.append((replace(forecasts, series={}), now))

        scores = Scores(defer)
        yield from stages.aggregate(
            data.plan, stored, self._episodes, data.add_outside, scores, note_latest
        )
        if study.scheduled and not study.data.replay:
            tables, notes = previous_run.compare(data, latest, CachedJobs(cache, fan_out))
            yield from (("revisions", table) for table in tables)
            yield "_notes", pd.DataFrame({"json": [json.dumps(notes)]})
        yield from scores.tables()

    def describe(self, stored: Stored) -> dict[str, Any]:
        meta = self.data.describe()
        for notes in map(json.loads, stored.rows("_notes").get("json", ())):
            meta |= notes | {"caveats": [*meta["caveats"], *notes.get("caveats", ())]}
        return meta

    def mlflow_runs(self, results: Results, cache: JobCache) -> Iterator[Any]:
        from macrolens.tasks.forecast.mlflow_runs import runs

        return runs(self.data.plan, results, CachedJobs(cache, lambda jobs: None))

    @property
    def _episodes(self) -> Episodes:
        own = self.choice.study.episodes
        spells = self.choice.params.episodes if own is None else own
        return [(each.name, each.start, each.end) for each in spells]


class OutlookStages(ForecastStages):
    def train(self, fan_out: FanOut, cache: JobCache) -> Tables:
        return outlook.train(self.data.plan, CachedJobs(cache, fan_out))

    def explain(self, stored: Stored, fan_out: FanOut, cache: JobCache) -> Tables:
        return outlook.explain(self.data.plan, stored, CachedJobs(cache, fan_out), self._episodes)

    def aggregate(self, stored: Stored, fan_out: FanOut, cache: JobCache, defer: Defer) -> Tables:
        data, paths = self.data, []
        tables = outlook.aggregate(data.plan, stored, self._episodes, data.add_outside, defer)
        for name, table in tables:
            paths += [table] if name == "paths" else []
            yield from chance_tables(data, table) if name == "chances" else [(name, table)]
        if data.study.professionals:
            yield from professionals.tables(data, pd.concat(paths, ignore_index=True))

    def describe(self, stored: Stored) -> dict[str, Any]:
        meta = self.data.describe()
        return meta | {"caveats": [*meta["caveats"], *stored.rows("_caveats").get("caveat", ())]}
