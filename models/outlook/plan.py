"""The backtest of an outlook: a forecast at every month, from what was published by then."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.backtest import Backtest, FinalModel
from macrolens.models.backtest.forecast_series import ForecastSeries
from macrolens.models.backtest.forecast_set import ForecastSet, Key
from macrolens.models.backtest.settings import ForecastStudy, Window
from macrolens.models.data.holes import has_stoppages
from macrolens.models.errors import InputError
from macrolens.models.explain.diagnostics import weight_total
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.seasonal import seasonal_series
from macrolens.models.outlook.explaining import EffectsJob, add_effects
from macrolens.models.outlook.importance import ImportanceJob, add_moves
from macrolens.models.outlook.jobs import (
    EstimatorJob,
    FittedEstimator,
    estimator_file,
    information_file,
)
from macrolens.models.outlook.published import Published
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.outlook.specifications import quantity_of, reads_only_its_target, specify
from macrolens.models.work import JobStore

NEWS_MONTHS = 3
MONTHS_A_JOB = 24  # for an estimator that is refitted every month


def quarter(text: str) -> pd.Period:
    if "Q" not in text:
        raise InputError(
            f"The period {text} does not fit the study's frequency, Q. Write it like 2024Q1."
        )
    return pd.Period(text, "Q")


def first_origin(study: ForecastStudy, window: Window, horizon: int | None = None) -> pd.Period:
    """A past month that is asked for by name has an outlook, even before the backtest starts."""
    if window.first_origin:
        origin = quarter(window.first_origin)
    else:
        longest = max(max(study.horizons_of(target)) for target in study.targets)
        origin = quarter(window.first_period or "") - (longest if horizon is None else horizon)
    return min(origin, pd.Period(study.data.as_of, "Q") - 1) if study.data.as_of else origin


def first_month(study: ForecastStudy) -> pd.Period:
    origin = min(first_origin(study, window) for window in study.windows.values())
    return (origin + 1).asfreq("M", "start")


class OutlookPlan(Backtest):
    """Tables by origin hold the months that stand at the same point of the quarter as the newest.

    `months` has the data of each month of the backtest, oldest first.
    """

    def __init__(
        self,
        study: ForecastStudy,
        months: Sequence[MonthlyData],
        stored_outturns: Mapping[str, pd.Series] = {},
    ) -> None:
        self.study, self.months, self.stored_outturns = study, list(months), stored_outturns
        informations = [each.information for each in months]
        self.as_of = pd.PeriodIndex([each.as_of for each in months])
        self.quantities = {name: quantity_of(study, name) for name in study.targets}
        as_published = [month.published for month in months]
        for quantity in self.quantities.values():  # a fault here should not wait for the fits
            passed = has_stoppages(as_published[-1].series(quantity.series))
            quarters.history(informations[-1] if passed else as_published[-1], quantity)
        start = min(frame.index[0].year for each in informations for frame in each.levels.values())
        self.first = pd.Period(year=start, quarter=1, freq="Q")
        longest = max(max(study.horizons_of(target)) for target in study.targets)
        self.periods = pd.period_range(self.first, informations[-1].origin + longest)
        self.origins = self.as_of.asfreq("Q").asi8 - 1 - self.first.ordinal  # of each month
        self.phases = self.as_of.asi8 % 3  # the month of the quarter, from 0
        self.published = {
            name: Published(quantity, informations, self.periods, as_published)
            for name, quantity in self.quantities.items()
        }
        for span in [*study.spans, *(s for it in study.targets.values() for s in it.spans or [])]:
            quarter(span[: len(span) // 2])
        self._subset = cache(lambda series: [each.only(series) for each in self.months])
        self.jobs_of: dict[tuple[str, str], list[EstimatorJob]] = {
            (model, window): list(self._jobs(model, window))
            for window in study.windows
            for model in study.models
        }
        self.jobs = [job for each in self.jobs_of.values() for job in each]
        self._sections: dict[tuple[str, str, str], dict[Any, Any]] = {}

    @cached_property
    def seasons(self) -> dict[str, int]:
        """By target, the periods in its year if it is seasonal in the newest month, and else 1."""
        named = self.study.data.seasonal
        seasonal = seasonal_series(self.months[-1].information) if named is True else named or []
        return {
            target: 4 * quarters.PER_QUARTER[published.frequency]
            if published.quantity.series in seasonal
            else 1
            for target, published in self.published.items()
        }

    def rows(self, target: str, horizon: int, window: str, phase: int | None = None) -> np.ndarray:
        """The months that forecast at this horizon: those at which it was still unpublished."""
        settings, periods = self.study.windows[window], self.origins + horizon
        inside = self.phases == (self.phases[-1] if phase is None else phase)
        inside &= self.origins >= (first_origin(self.study, settings, horizon) - self.first).n
        if settings.last_period:
            inside &= periods <= (quarter(settings.last_period) - self.first).n
        last = self.published[target].last
        return np.flatnonzero(inside & (last >= 0) & (periods > last))

    def backcasts(self, target: str) -> range:
        """The horizons up to 0, at which the target was at some time still unpublished."""
        last = self.published[target].last
        return range(int((last + 1 - self.origins)[last >= 0].min(initial=1)), 1)

    def horizons_of(self, target: str) -> list[int]:
        return [*self.backcasts(target), *self.study.horizons_of(target)]

    def has(self, target: str, horizon: int, window: str) -> bool:
        return super().has(target, horizon, window) and len(self.rows(target, horizon, window)) > 0

    def covers(self, model: str, target: str) -> bool:
        registered, information = self.study.registered(model), self.months[-1].information
        return not registered.joint or registered.load().covers(
            information, self.quantities[target]
        )

    def _jobs(self, model: str, window: str) -> Iterator[EstimatorJob]:
        study, settings = self.study, self.study.windows[window]
        wanted = [
            (target, horizon)
            for target in study.targets
            if window in study.windows_of(target)
            for horizon in study.horizons_of(target)
            if study.forecasts(model, target, horizon, window)
        ]
        if not any(self.covers(model, target) for target, _ in wanted):
            return
        targets = {target: self.quantities[target] for target, _ in wanted}
        specification = specify(study, model, settings, targets, max(h for _, h in wanted))
        months = self.months
        if reads_only_its_target(study, model):
            months = self._subset(frozenset(each.series for each in targets.values()))
        start, served = first_origin(study, settings), self._served(window)
        kept = frozenset(self.as_of[[*served[-NEWS_MONTHS - 1 :], *self._chosen(served)]])
        for batch in self._batches(model, settings, start, served):
            yield EstimatorJob(
                label=f"{model} {window} {self.as_of[batch[0][0]]}",
                specification=specification,
                blocks=tuple(tuple(months[row] for row in block) for block in batch),
                fit_seconds=study.registered(model).cost * len(targets),
                digests=tuple(months[row].information.digest for each in batch for row in each),
                keep=kept,
            )

    def _served(self, window: str) -> list[int]:
        settings = self.study.windows[window]
        inside = self.origins >= (first_origin(self.study, settings) - self.first).n
        if settings.last_period:
            inside &= self.origins < (quarter(settings.last_period) - self.first).n
        if not (inside & (self.phases == self.phases[-1])).any():
            raise InputError(
                f"The window '{window}' holds no forecast: the data allow origins up to "
                f"{self.periods[self.origins[-1]]}. Move its `first_origin`, `first_period` or "
                "`last_period`, or import a later vintage."
            )
        return np.flatnonzero(inside).tolist()

    def _chosen(self, rows: Sequence[int]) -> list[int]:
        """Of these months, those that the settings name for explanation."""
        explain = self.study.explain
        named = {(quarter(each) - self.first).n for each in explain.origins}
        headline = (row for row in rows if self.phases[row] == self.phases[-1])
        return [row for row in headline if explain.every_origin or self.origins[row] in named]

    def _batches(
        self, model: str, window: Window, start: pd.Period, rows: list[int]
    ) -> Iterator[list[list[int]]]:
        """Jobs, of blocks, of months. The calendar is fixed, so a new month moves no old fit."""
        origin = self.origins - (start - self.first).n
        if self.study.models[model].every_month and window.kind != "fixed":
            for _, batch in groupby(rows, lambda row: self.as_of.asi8[row] // MONTHS_A_JOB):
                yield [[row] for row in batch]
            return
        fit = origin * 0 if window.kind == "fixed" else origin - origin % window.refit
        if window.live_from:
            fit = np.where(origin >= (quarter(window.live_from) - start).n, origin, fit)
        for _, block in groupby(rows, fit.__getitem__):
            yield [list(block)]

    def forecast_set(
        self, target: str, horizon: int, window: str, phase: int | None = None
    ) -> ForecastSet:
        """With a `phase`, it is that month of the quarter's, and has no weights on history."""
        published, rows = self.published[target], self.rows(target, horizon, window, phase)
        origins = self.origins[rows]
        outcome, released = (each[origins + horizon] for each in published.first_release)
        # The usual delay is read off the first month, so that later releases cannot move it.
        delay = max(horizon + int(origins[0] - published.last[rows[0]]), 1)
        due = np.searchsorted(self.as_of.asi8, self.as_of.asi8[rows] + 3 * delay, "right")
        last = [rows[-1]] if horizon > 0 or rows[-1] == len(self.months) - 1 else []
        named = {(quarter(each) - self.first).n for each in self.study.explain.origins}
        width = len(published.history) if phase is None else 1
        return ForecastSet(
            self.study,
            target,
            horizon,
            window,
            first=self.first,
            origins=origins,
            explained=sorted({*named.intersection(origins.tolist()), *self.origins[last].tolist()}),
            history=published.history[:width],
            rows=self.periods,
            outcomes=published.changes[rows, :width],
            actual=self.scored_on(target, origins + horizon, outcome),
            feedback=np.where(released < due, outcome, np.nan),
            delay=delay,
            scale=np.ones(len(rows)),
            added=np.zeros(len(rows)),
            as_of=self.as_of[rows],
            weight_total=weight_total(published.frequency, published.quantity.annualise),
            seasons=self.seasons[target],
        )

    def section(self, model: str, window: str, name: str, store: JobStore) -> dict[Any, Any]:
        """One section of a model's jobs, which each serve all targets and horizons."""
        if (model, window, name) not in self._sections:
            parts = (store.read(job, name) for job in self.jobs_of[model, window])
            self._sections[model, window, name] = {k: v for it in parts for k, v in it.items()}
        return self._sections[model, window, name]

    def release_results(self) -> None:
        self._sections.clear()

    def collect(self, forecasts: ForecastSet, store: JobStore) -> None:
        rows = self.rows(forecasts.target, forecasts.horizon, forecasts.window)
        for model in self.models_of(forecasts):
            paths, failed, weights = (
                self.section(model, forecasts.window, name, store)
                for name in ("paths", "failed", f"weights {self.phases[-1]}")
            )
            series = ForecastSeries.empty(forecasts.origins, len(forecasts.history))
            forecasts.series[model], opening = series, forecasts.history[0].ordinal
            periods = forecasts.origins + forecasts.horizon + self.first.ordinal
            for row, as_of in enumerate(self.as_of[rows]):
                path = paths.get((as_of, forecasts.target))
                step = -1 if path is None else periods[row] - path.first
                if as_of in failed or path is None or not 0 <= step < len(path.forecast):
                    why = failed.get(as_of, "The data were too few for it to forecast this target.")
                    series.failures[int(forecasts.origins[row])] = why
                    continue
                series.fitted[row] = series.unexplained[row] = path.forecast[step]
                series.trained_to[row] = path.trained_to - opening
                if own := weights.get((as_of, forecasts.target)):
                    values, first = own.values[step], own.first - opening
                    series.weights[row, first : first + len(values)] = _trimmed(values)
                    series.unexplained[row], series.leverage[row] = 0.0, path.leverage[step]

    def job_at(self, model: str, window: str, as_of: pd.Period) -> EstimatorJob | None:
        jobs = self.jobs_of[model, window]
        return next(
            (j for j in jobs if j.blocks[0][0].as_of <= as_of <= j.blocks[-1][-1].as_of), None
        )

    def fitted(
        self, model: str, window: str, as_of: pd.Period, store: JobStore
    ) -> FittedEstimator | None:
        """The estimator that served a month."""
        if (job := self.job_at(model, window, as_of)) is None:
            return None
        month = job.block_of(as_of)[0]
        kept = store.file(job, estimator_file(month.as_of))
        return FittedEstimator(
            job.specification, month, month.information.digest, job.modules, kept
        )

    def month(self, as_of: pd.Period) -> MonthlyData:
        return self.months[self.as_of.get_loc(as_of)]

    def explain_jobs(
        self, keys: Sequence[Key], store: JobStore, only: int | None = None
    ) -> dict[Key, list[Any]]:
        explain = self.study.explain

        @cache
        def job(model: str, window: str, row: int) -> EffectsJob | None:
            if (fitted := self.fitted(model, window, self.as_of[row], store)) is None:
                return None
            return EffectsJob(
                f"explain {model} {window} {self.as_of[row]}",
                fitted,
                self.months[row],
                tuple(explain.by),
                explain.bootstrap,
            )

        @cache
        def importance(model: str, window: str) -> list[ImportanceJob]:
            blocks = (block for each in self.jobs_of[model, window] for block in each.blocks)
            asked = (
                [it for it in block if it.as_of.ordinal % 3 == self.phases[-1]] for block in blocks
            )
            return [
                ImportanceJob(
                    f"importance {model} {window} {months[0].as_of}", fitted, tuple(months)
                )
                for months in asked
                if months and (fitted := self.fitted(model, window, months[0].as_of, store))
            ]

        found: dict[Key, list[Any]] = defaultdict(list)
        for key in keys:
            rows = self.rows(key.target, key.horizon, key.window).tolist()
            latest = rows[-1:] if key.horizon > 0 or rows[-1] == len(self.months) - 1 else []
            if self.is_explained(key) and not self.study.registered(key.model).local:
                chosen = dict.fromkeys([*self._chosen(rows), *latest])
                asked = (row for row in chosen if only in (None, self.origins[row]))
                found[key] = [it for row in asked if (it := job(key.model, key.window, row))]
            if key.model in explain.importance:
                found[key] += importance(key.model, key.window)
        return {key: found[key] for key in keys}

    def add_explanations(
        self, forecasts: ForecastSet, model: str, jobs: Sequence[Any], store: JobStore
    ) -> None:
        for job in jobs:
            readings = store.read(job, f"target {forecasts.target}")
            if isinstance(job, ImportanceJob):
                add_moves(forecasts, model, readings)
            else:
                origin = (job.month.information.origin - self.first).n
                add_effects(forecasts, model, origin, readings)

    def refitted(self, key: Key, origin: int, jobs: Sequence[Any], store: JobStore) -> float:
        readings = store.read(jobs[0], f"target {key.target}")
        return readings[self.first.ordinal + origin + key.horizon].fitted

    def final_model(self, key: Key, store: JobStore) -> FinalModel | None:
        as_of = self.as_of[self.rows(key.target, key.horizon, key.window)[-1]]
        job = self.job_at(key.model, key.window, as_of)
        # A stored model forecasts as of the last month that it served.
        if job is None or not store.has(job) or as_of != job.block_of(as_of)[-1].as_of:
            return None
        fitted_as_of = job.block_of(as_of)[0].as_of
        chosen = self.section(key.model, key.window, "chosen", store).get(fitted_as_of)
        if chosen is None:
            return None
        tuned = {"fitted_as_of": str(fitted_as_of)} | chosen.get(key.target, chosen)
        example = pd.DataFrame({"target": [key.target], "horizon": [key.horizon]})
        return FinalModel(
            job, estimator_file(fitted_as_of), example, tuned, {}, information_file(as_of)
        )

    def outturns(self, target: str, horizon: int) -> pd.Series:
        return pd.Series(self.published[target].figures()[-1], self.periods)


def _trimmed(weights: np.ndarray) -> np.ndarray:
    """NaN before the first period that has a weight, and after the last."""
    used = weights != 0
    inside = np.logical_or.accumulate(used) & np.logical_or.accumulate(used[::-1])[::-1]
    inside[-1] |= not used.any()  # a forecast of exactly nothing still has its row
    return np.where(inside, weights, np.nan)
