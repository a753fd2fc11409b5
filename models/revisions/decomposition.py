"""Why the forecast of a period differs from an earlier run's.

The earlier forecast becomes today's in four steps, each of which changes one thing:

1. revised data: the old fit, at the old origin, reads today's values of what it read then;
2. new data: the old run's fit for today's horizon reads today's origin;
3. re-estimation: today's fit takes its place;
4. combination: today's weights on the members take the place of the old ones.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from macrolens.models.backtest.combining import add_combinations
from macrolens.models.backtest.forecast_set import ForecastSet, Key
from macrolens.models.backtest.jobs import FitJob
from macrolens.models.backtest.plan import Plan
from macrolens.models.revisions.old_fits import OldFitJob
from macrolens.models.revisions.rebasing import Restated
from macrolens.models.work import JobStore

PARTS = ["revised_data", "new_data", "reestimation", "combination"]
REVISED, EXTENDED = range(2)  # the views of the data that an old fit is given


class Previous:
    """An earlier run of today's study. With today's own plan, it is the origin before."""

    def __init__(self, today: Plan, plan: Plan, add_outside: Callable[[ForecastSet], None]) -> None:
        self.today, self.plan, self.add_outside = today, plan, add_outside
        self.same_data = plan is today
        self.shift = (today.first - plan.first).n  # to the old run's positions
        self._old_fits: dict[tuple[int, int, int], OldFitJob] = {}

    @cached_property
    def restated(self) -> Restated:
        return Restated(self.plan.panels, self.today.panels)

    def elapsed(self, origin: int) -> int:
        """The periods from the earlier run's origin to today's `origin`."""
        return max(origin + self.shift - self.plan.panels.last_origin, int(self.same_data))

    def pair(self, new: ForecastSet, origin: int) -> "Pair | None":
        """None unless the earlier run forecast the same period."""
        elapsed, plan = self.elapsed(origin), self.plan
        then, horizon = origin + self.shift - elapsed, new.horizon + elapsed
        if not all(
            plan.has(new.target, each, new.window) and then in plan.origins(new.window, each)
            for each in (horizon, new.horizon)
        ):
            return None
        old = plan.forecast_set(new.target, horizon, new.window)
        self.add_outside(old)
        return Pair(self, new, origin, old, then)

    def old_fit(self, job: FitJob, target: str, then: int, now: int) -> OldFitJob:
        """A fit that serves several horizons is made once."""
        if (id(job), then, now) not in self._old_fits:
            panels = [self.plan.panels] * 2
            if not self.same_data:
                panels = [self.restated.revised, self.restated.extended]
            features, lags = job.specification.features, self.plan.panels.lags_at(then)
            views = tuple(
                (each.inputs(0, target, job.steps[-1], lags).used_by(features, at, 0), at)
                for each, at in zip(panels, (then, now), strict=True)
            )
            self._old_fits[id(job), then, now] = OldFitJob(job.serving(then), views)
        return self._old_fits[id(job), then, now]


@dataclass(frozen=True)
class Pair:
    """Two forecasts of one period. Each origin is a position in its own run."""

    previous: Previous
    new: ForecastSet
    origin: int
    old: ForecastSet
    then: int

    def backtest(self, model: str, combined: bool) -> list[FitJob]:
        """The earlier run's jobs that its forecast rests on. A member's weight needs them all."""
        whole = combined and model in self.old.study.members_of(self.old.target, self.old.horizon)
        jobs = self._jobs(self.old.key(model))
        return [job for job in jobs if whole or job.serves(self.then)]

    def old_fits(self, model: str, view: int) -> list[OldFitJob]:
        """No fit is needed where the data are the same, or where a model estimates nothing."""
        if self.previous.same_data if view == REVISED else self.old.study.registered(model).local:
            return []
        now = self.origin + self.previous.shift
        return [
            self.previous.old_fit(job, self.old.target, self.then, now)
            for job in self._jobs(self._key(model, view))
            if job.serves(self.then)
        ]

    def _jobs(self, key: Key) -> list[FitJob]:
        plan = self.previous.plan
        return plan.jobs_of(key) if key in plan.compositions else []

    def split(
        self, forecasts: Mapping[str, float], store: JobStore, models: Sequence[str], combined: bool
    ) -> pd.DataFrame:
        """The rows of `revisions`. There is none where a step on the way could not be made."""
        plan, paths = self.previous.plan, {}
        for model in (each for each in plan.models_of(self.old) if each in models):
            jobs = self.backtest(model, combined)
            self.old.series[model] = plan.series_of(self.old.key(model), jobs, store)
        for name in self.old.series:
            first = self._published(name)
            revised, extended = (
                self._moved(name, view, store) if name in models else None
                for view in (REVISED, EXTENDED)
            )
            revised = first if revised is None else revised
            # A member that has no forecast today keeps its last one, until its weight is removed.
            last = forecasts.get(name, revised if extended is None else extended)
            extended = last if extended is None else extended
            paths[name] = np.array([first, revised, extended, last, last])
        for rule, shares in self._shares().items() if combined else ():
            added = np.array([self._rescaling(view)[1] for view in (REVISED, EXTENDED, EXTENDED)])
            middle = added + sum(
                share * (paths[name][1:4] - added) for name, share in shares.items() if share
            )
            first = self._published(rule)
            revised = first if self.previous.same_data else middle[0]
            paths[rule] = np.array([first, revised, *middle[1:], forecasts.get(rule, np.nan)])
        return self._table({name: paths[name] for name in paths if name in forecasts})

    def _table(self, paths: Mapping[str, np.ndarray]) -> pd.DataFrame:
        values = np.array([*paths.values()]).reshape(-1, len(PARTS) + 1)
        columns = {
            "origin": self.origin,
            "period": self.origin + self.new.horizon,
            "previous_origin": self.then - self.previous.shift,
            "previous": values[:, 0],
            "forecast": values[:, -1],
        }
        table = self.new.table(None, columns | dict(zip(PARTS, np.diff(values).T, strict=True)))
        table.insert(1, "model", list(paths))
        return table.dropna()

    def _key(self, model: str, view: int) -> Key:
        horizon = self.old.horizon if view == REVISED else self.new.horizon
        return Key(self.old.target, model, horizon, self.old.window)

    def _published(self, name: str) -> float:
        row = self.old.row(self.then)
        return self.old.reported(self.old.series[name].fitted)[row]

    def _rescaling(self, view: int) -> tuple[float, float]:
        origin = self.then - self.previous.shift if view == REVISED else self.origin
        target, today = self.new.target, self.previous.today.panels
        lag = self.previous.plan.panels.lag(target, self.then)
        scale, added = today.rescaling(target, np.array([origin]), lag)
        return scale[0], added[0]

    def retimed(self) -> list[str]:
        """The series whose publication lag differs between the two forecasts."""
        then = self.previous.plan.panels.lags_at(self.then)
        now = self.previous.today.panels.lags_at(self.origin)
        return [name for name in now if then.get(name, now[name]) != now[name]]

    def _moved(self, model: str, view: int, store: JobStore) -> float | None:
        """The old fit's forecast from one view, on today's reported scale."""
        if not (jobs := self.old_fits(model, view)):
            return None
        made = self.previous.plan.compositions[self._key(model, view)]
        fitted: float = made.times * sum(
            store.read(each, "forecasts")[np.isin(each.job.steps, made.steps), view].sum()
            for each in jobs
        )
        if not self.previous.same_data:
            fitted *= self.previous.restated.units(self.new.target)
        scale, added = self._rescaling(view)
        return scale * fitted + added

    def _shares(self) -> dict[str, pd.Series]:
        """Each rule's weights on its members, as the earlier run had learnt them."""
        played = add_combinations(self.old, self.old.study.rules)
        return {rule: each.weights.loc[self.then] for rule, each in played.items()}


def revisions(
    pairs: Sequence[tuple[Pair, Mapping[str, float]]], store: JobStore
) -> tuple[list[pd.DataFrame], list[str]]:
    """The rows of each pair, given today's forecasts, and why any are left out."""
    wanted = [_needs(pair, forecasts) for pair, forecasts in pairs]
    backtests: dict[int, FitJob] = {}
    old_fits: dict[int, tuple[str, OldFitJob]] = {}
    for (pair, _), (models, combined) in zip(pairs, wanted, strict=True):
        for model in models:
            backtests |= {id(job): job for job in pair.backtest(model, combined)}
            for view in (REVISED, EXTENDED):
                old_fits |= {id(job): (model, job) for job in pair.old_fits(model, view)}
    # Even a forced run has no need to repeat the fits that it has just made.
    lacking = [job for job in backtests.values() if not store.has(job)]
    if due := [*lacking, *(job for _, job in old_fits.values())]:
        store.run(due)
    tables = [
        pair.split(forecasts, store, *needs)
        for (pair, forecasts), needs in zip(pairs, wanted, strict=True)
    ]
    faults = (
        f"The revisions of {model}, and of any combination that rests on it, cannot be split, "
        f"because its earlier fit fails on today's data: {reason}"
        for model, job in old_fits.values()
        for reason in store.read(job, "failures")
    )
    return tables, list(dict.fromkeys(faults))


def _needs(pair: Pair, forecasts: Mapping[str, float]) -> tuple[list[str], bool]:
    """The models to fit, and whether any of the forecasts is a combination."""
    study, target = pair.new.study, pair.new.target
    combined = any(name not in (*study.models, *study.outside) for name in forecasts)
    named = [*forecasts, *(study.members if combined else [])]
    return [name for name in study.models_of(target) if name in named], combined


def caveats(pairs: Sequence[Pair]) -> list[str]:
    retimed = sorted({name for pair in pairs for name in pair.retimed()})
    named = ", ".join(retimed[:8]) + " and others" * (len(retimed) > 8)
    lags = (
        f"The publication lag has changed since the previous forecast for {named}. The earlier "
        "fits read them at the earlier lag, so in the revisions that change counts as "
        "re-estimation."
    )
    # A total over the horizon is not quite the figure that the previous run forecast.
    targets = {
        pair.new.target: pair.new.study.targets[pair.new.target]
        for pair in pairs
        if pair.old.horizon != pair.new.horizon
    }
    return [lags] * bool(retimed) + [
        f"The target '{name}' is measured from the origin, so its previous forecast covered more "
        "periods. In its revisions, those that have dropped out count as new data."
        for name, target in targets.items()
        if target.over != "period" and target.report == "fitted"
    ]
