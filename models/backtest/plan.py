"""The backtest of a study at one frequency: its jobs, and the forecasts that they make up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.backtest import Backtest, FinalModel
from macrolens.models.backtest.explaining import ExplainJob, Request, gather
from macrolens.models.backtest.fitting import Specification
from macrolens.models.backtest.forecast_series import ForecastSeries, assemble
from macrolens.models.backtest.forecast_set import ForecastSet, Key
from macrolens.models.backtest.jobs import FitJob, models_file
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.data import targets, timing
from macrolens.models.data.panels import Lags, Panels
from macrolens.models.data.timing import Refit
from macrolens.models.errors import InputError
from macrolens.models.forecasters.base import MultiStepForecaster
from macrolens.models.work import JobStore

JOB_SECONDS = 2.0  # quick refits are sent together, up to about this much work
TASK_SECONDS = 0.1  # a fit that is quicker than this is not worth a job of its own


@dataclass(frozen=True)
class Composition:
    """How one key's forecasts are made: `times` the sum over `steps` of its jobs' results."""

    origins: np.ndarray
    steps: tuple[int, ...]
    times: int
    jobs: list[int]


def specification_of(study: ForecastStudy, target: str, model: str, horizon: int) -> Specification:
    registered, settings = study.registered(model), study.models[model]
    local = registered.local
    gap = settings.gap_to_mean or study.targets[target].gap_to_mean
    return Specification(
        forecaster=registered.qualified,
        features=study.features_of(model),
        settings=study.settings_of(model),
        recursive=settings.strategy == "recursive" and not local,
        gap_to_mean=None if local else gap,
        span=_span(study, target, horizon) if local else 1,
        seed=study.seed,
    )


def _span(study: ForecastStudy, target: str, horizon: int) -> int:
    """The outcomes that a random walk repeats. For a target that is read as a level, none."""
    own = study.targets[target]
    if own.report == "level" or (study.data.nowcast and own.transform == "change"):
        return 0
    return horizon if own.over == "summed" else 1


class Plan(Backtest):
    def __init__(self, panels: Panels, stored_outturns: Mapping[str, pd.Series] = {}) -> None:
        self.stored_outturns = stored_outturns
        self.panels, self.study = panels, panels.study
        self.first = panels.first
        self.jobs: list[FitJob] = []
        self.compositions: dict[Key, Composition] = {}
        for target in self.study.targets:
            for window in self.study.windows_of(target):
                for model in self.study.models_of(target):
                    self._add(target, window, model)

    def origins(self, window: str, horizon: int) -> np.ndarray:
        panels = self.panels
        origins = np.array(panels.origins(window, horizon), dtype=int)
        if panels.replayed:
            origins = origins[np.isin(origins, list(panels.replayed))]
        if not len(origins):
            raise InputError(
                f"The window '{window}' holds no forecast at horizon {horizon}: the data allow "
                f"origins from {panels.first} to {panels.index[panels.last_origin]}. Move its "
                "`first_origin`, `first_period` or `last_period`, or import a later vintage."
            )
        return origins

    def explained(self, window: str, horizon: int) -> list[int]:
        """The origins whose effects and bands are stored: the chosen ones and the latest."""
        origins = self.origins(window, horizon)
        chosen = {self.panels.position(each) for each in self.study.explain.origins}
        return sorted((chosen & set(origins.tolist())) | {int(origins[-1])})

    def refits(self, target: str, window: str) -> list[Refit]:
        """One schedule for all horizons, counted from the first origin: new data never move it."""
        panels, settings = self.panels, self.study.windows[window]
        served = np.concatenate([self.origins(window, h) for h in self.study.horizons_of(target)])
        origins = range(int(served.min()), int(served.max()) + 1)
        starts = [] if settings.kind == "fixed" else list(origins[:: settings.refit])
        if settings.live_from:
            starts += range(panels.position(settings.live_from), origins.stop)
        first = panels.position(settings.train_from) if settings.train_from else 0
        starts = list(origins) if panels.replayed else starts
        refits = timing.refits(origins, starts, panels.lag(target), first, settings.length)
        newest = refits[-1].origins
        refits[-1:] = timing.refits(
            newest, [], panels.lag(target, newest[0]), first, settings.length
        )
        if settings.train_to:
            last = panels.position(settings.train_to)
            refits = [replace(refit, last_outcome=last) for refit in refits]
        return [
            each for each in refits if not panels.replayed or each.origins[0] in panels.replayed
        ]

    def looks_ahead(self) -> list[str]:
        """The windows whose fixed cut-off lies past what some of their origins knew."""
        late = [
            window
            for target in self.study.targets
            for window in self.study.windows_of(target)
            for refit in self.refits(target, window)
            if refit.last_outcome
            > timing.last_known(refit.origins[0], self.panels.lag(target, refit.origins[0]))
        ]
        return list(dict.fromkeys(late))

    def _add(self, target: str, window: str, model: str) -> None:
        study, over = self.study, self.study.targets[target].over
        kind = study.registered(model).load()
        local, summed = study.registered(model).local, over == "summed"
        compositions = {
            horizon: Composition(
                origins=self.origins(window, horizon),
                steps=tuple(range(1, horizon + 1)) if summed and not local else (horizon,),
                times=horizon if summed and local else 1,
                jobs=[],
            )
            for horizon in study.horizons_of(target)
            if study.forecasts(model, target, horizon, window)
        }
        self.compositions |= {
            Key(target, model, h, window): each for h, each in compositions.items()
        }
        steps = sorted({step for each in compositions.values() for step in each.steps})
        recursive = study.models[model].strategy == "recursive" and not local
        joint = issubclass(kind, MultiStepForecaster) and not study.models[model].per_horizon
        together = (recursive or joint) and over != "cumulated"  # there, outcomes differ by horizon
        for group in [tuple(steps)] if together and steps else [(step,) for step in steps]:
            users = {h: each for h, each in compositions.items() if set(each.steps) & set(group)}
            for job in self._jobs(Key(target, model, group[-1], window), group, users):
                for each in users.values():
                    each.jobs.append(len(self.jobs))
                self.jobs.append(job)

    def _jobs(
        self, key: Key, steps: tuple[int, ...], users: dict[int, Composition]
    ) -> Iterator[FitJob]:
        study, panels = self.study, self.panels
        specification = specification_of(study, key.target, key.model, key.horizon)
        needed = {int(origin) for each in users.values() for origin in each.origins}
        refits = [
            each for each in self.refits(key.target, key.window) if needed & set(each.origins)
        ]
        finals = {int(each.origins[-1]) for h, each in users.items() if h in steps}
        explained = {o for h in users for o in self._request(key._replace(horizon=h)).origins}
        cost = study.registered(key.model).cost
        name = f"{key.target} {key.model} h{key.horizon} {key.window}"

        def view(refit: Refit) -> tuple[int, Lags]:
            return panels.vintage_at(refit.origins[0]), panels.lags_at(refit.origins[0])

        for (vintage, lags), served in groupby(refits, view):
            inputs = panels.inputs(vintage, key.target, key.horizon, lags)
            for blocks in self._batches(list(served), key.window, cost):
                last = blocks[-1][-1]
                origins = range(blocks[0][0].origins[0], last.origins.stop)
                yield FitJob(
                    label=f"{name} {panels.index[origins[0]]}",
                    specification=specification,
                    inputs=inputs.used_by(specification.features, origins[-1], last.last_outcome),
                    steps=steps,
                    blocks=blocks,
                    fit_seconds=cost,
                    keep=frozenset((finals | explained) & set(origins)),
                    final=frozenset(finals & set(origins)),
                )

    def _batches(
        self, refits: list[Refit], window: str, cost: float
    ) -> Iterator[tuple[tuple[Refit, ...], ...]]:
        settings, start = self.study.windows[window], refits[0].origins[0]
        live = self.panels.position(settings.live_from) if settings.live_from else np.inf
        batch: list[tuple[Refit, ...]] = []
        for _, block in groupby(
            refits, lambda it: (it.origins[0] - start) // (settings.retune or 1)
        ):
            batch.append(tuple(block))
            # Each live refit stands alone, so that a new quarter leaves the earlier jobs cached.
            alone = cost >= TASK_SECONDS and batch[-1][-1].origins.stop >= live
            if alone or cost * sum(map(len, batch)) >= JOB_SECONDS:
                yield tuple(batch)
                batch = []
        if batch:
            yield tuple(batch)

    def _request(self, key: Key) -> Request:
        """What the study's settings ask to have explained of one key's forecasts."""
        explain, every = self.study.explain, self.origins(key.window, key.horizon).tolist()
        chosen = self.explained(key.window, key.horizon) if self.is_explained(key) else []
        return Request(
            effects=tuple(every if chosen and explain.every_origin else chosen),
            by=tuple(explain.by),
            bands=tuple(chosen),
            bootstrap=explain.bootstrap,
            importance=tuple(every) if key.model in explain.importance else (),
            through_factors=explain.through_factors,
        )

    def forecast_set(self, target: str, horizon: int, window: str) -> ForecastSet:
        panels, origins = self.panels, self.origins(window, horizon)
        first_release, feedback = (
            pd.Series(each).reindex(origins + horizon).to_numpy()
            for each in panels.realised(target, horizon)
        )
        scale, added = panels.rescaling(target, origins)
        inputs = (panels.inputs_at(each, target, horizon) for each in origins)
        return ForecastSet(
            self.study,
            target,
            horizon,
            window,
            first=panels.first,
            origins=origins,
            explained=self.explained(window, horizon),
            history=panels.index,
            rows=panels.index,
            outcomes=np.array([each.outcomes for each in inputs]),
            actual=self.scored_on(target, origins + horizon, scale * first_release + added),
            feedback=feedback,
            delay=timing.delay(horizon, panels.lag(target)),
            scale=scale,
            added=added,
        )

    def collect(self, forecasts: ForecastSet, store: JobStore) -> None:
        for model in self.models_of(forecasts):
            key = forecasts.key(model)
            forecasts.series[model] = self.series_of(key, self.jobs_of(key), store)

    def jobs_of(self, key: Key) -> list[FitJob]:
        return [self.jobs[number] for number in self.compositions[key].jobs]

    def series_of(self, key: Key, jobs: Sequence[FitJob], store: JobStore) -> ForecastSeries:
        """One key's forecasts, as far as these finished jobs make them."""
        made = self.compositions[key]
        results = (result for job in jobs for result in store.read(job, "fits"))
        return assemble(results, made.origins, made.steps, made.times, len(self.panels.index))

    def explain_jobs(
        self, keys: Sequence[Key], store: JobStore, only: int | None = None
    ) -> dict[Key, list[Any]]:
        # A fit that serves several horizons is explained once, for all of them.
        requests: dict[int, Request] = {}
        for key in keys:
            request = self._request(key).within(lambda origin: only in (None, origin))
            for number in self.compositions[key].jobs:
                requests[number] = request.joined(requests.get(number))
        jobs = {
            number: ExplainJob.of(self.jobs[number], request, store)
            for number, request in requests.items()
        }
        return {key: [job for n in self.compositions[key].jobs if (job := jobs[n])] for key in keys}

    def add_explanations(
        self, forecasts: ForecastSet, model: str, jobs: Sequence[Any], store: JobStore
    ) -> None:
        series, made = forecasts.series[model], self.compositions[forecasts.key(model)]
        readings = (reading for job in jobs for reading in store.read(job, "readings"))
        gather(series, readings, made.steps)

    def refitted(self, key: Key, origin: int, jobs: Sequence[Any], store: JobStore) -> float:
        steps = self.compositions[key].steps
        readings = (reading for job in jobs for reading in store.read(job, "readings"))
        return sum(each.fitted[origin] for each in readings if each.step in steps)

    def final_model(self, key: Key, store: JobStore) -> FinalModel | None:
        made = self.compositions[key]
        origin, job = int(made.origins[-1]), self.jobs[made.jobs[-1]]
        results = store.read(job, "fits") if store.has(job) else []
        last = [each for each in results if each.step in made.steps and origin in each.origins][-1:]
        if not last or last[0].failure:
            return None
        name = models_file(last[0].origins[0], last[0].step if job.joint else None)
        if store.file(job, name) is None and store.has(again := job.for_its_model(origin)):
            job = again
        return FinalModel(job, name, last[0].examples[-1:], last[0].tuned, last[0].summary)

    def model_jobs(self, store: JobStore) -> list[Any]:
        """A job that was not the last when it ran, as after a change of `data.end`, kept none."""
        finals = [(key, self.final_model(key, store)) for key in self.compositions]
        return [
            final.job.for_its_model(int(self.compositions[key].origins[-1]))
            for key, final in finals
            if final and store.file(final.job, final.file) is None
        ]

    def outturns(self, target: str, horizon: int) -> pd.Series:
        panels, settings = self.panels, self.study.targets[target]
        actual = panels.series(len(panels.vintages) - 1, settings.series)
        if settings.report == "fitted":
            frequency = self.study.data.frequency
            actual = targets.realised(actual, settings, horizon, panels.lag(target), frequency)
        return pd.Series(actual, panels.index)
