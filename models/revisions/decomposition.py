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
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.jobs import Job
from macrolens.models.backtest.plan import Key, Plan
from macrolens.models.backtest.stages import collect
from macrolens.models.revisions.rebasing import Restated
from macrolens.models.revisions.reruns import Rerun, bare, serving

PARTS = ["revised_data", "new_data", "reestimation", "combination"]
REVISED, EXTENDED = range(2)  # the views of a rerun

Read = Callable[[int, str], Any]  # a section of the result of the job at that position
Compute = Callable[[Sequence[Job | Rerun]], Read]


class Previous:
    """An earlier run of today's study. With today's own plan, it is the origin before."""

    def __init__(self, today: Plan, contests: Sequence[ForecastSet]) -> None:
        self.today, self.plan = today, contests[0].plan
        self.same_data = self.plan is today
        self.contests = {(each.target, each.horizon, each.window): each for each in contests}
        self.shift = (today.panels.first - self.plan.panels.first).n  # to the old run's positions
        self._reruns: dict[tuple[int, int, int], Rerun] = {}

    @cached_property
    def restated(self) -> Restated:
        return Restated(self.plan.panels, self.today.panels)

    def elapsed(self, origin: int) -> int:
        """The periods from the earlier run's origin to today's `origin`."""
        return max(origin + self.shift - self.plan.panels.last_origin, int(self.same_data))

    def pair(self, new: ForecastSet, origin: int) -> "Pair | None":
        """None unless the earlier run forecast the same period."""
        elapsed = self.elapsed(origin)
        then = origin + self.shift - elapsed
        old = self.contests.get((new.target, new.horizon + elapsed, new.window))
        if old and then in old.origins and then in self.plan.origins(new.window, new.horizon):
            return Pair(self, new, origin, old, then)
        return None

    def rerun(self, number: int, job: Job, target: str, then: int, now: int) -> Rerun:
        """A fit that serves several horizons is made once."""
        if (number, then, now) not in self._reruns:
            inputs = [job.inputs] * 2
            if not self.same_data:
                views = self.restated.revised, self.restated.extended
                inputs = [each.inputs(0, target, job.steps[-1]) for each in views]
            rerun = Rerun(bare(job), ((inputs[REVISED], then), (inputs[EXTENDED], now)))
            self._reruns[number, then, now] = rerun
        return self._reruns[number, then, now]


@dataclass(frozen=True)
class Pair:
    """Two forecasts of one period. Each origin is a position in its own run."""

    previous: Previous
    new: ForecastSet
    origin: int
    old: ForecastSet
    then: int

    def backtest(self, models: Sequence[str], combined: bool) -> list[int]:
        """The earlier run's jobs that its forecasts rest on. A member's weight needs them all."""
        plan, numbers = self.old.plan, []
        for model in models:
            key = Key(self.old.target, model, self.old.horizon, self.old.window)
            whole = combined and model in plan.study.members
            numbers += plan.cells[key].jobs if whole else list(serving(plan, key, self.then))
        return numbers

    def reruns(self, model: str, view: int) -> list[Rerun]:
        """No fit is needed where the data are the same, or where a model estimates nothing."""
        plan, now = self.old.plan, self.origin + self.previous.shift
        if self.previous.same_data if view == REVISED else plan.study.entry_of(model).local:
            return []
        return [
            self.previous.rerun(number, job, self.old.target, self.then, now)
            for number, job in serving(plan, self._key(model, view), self.then).items()
        ]

    def split(
        self,
        forecasts: Mapping[str, float],
        answer: Callable[[Rerun], np.ndarray],
        models: Sequence[str],
        combined: bool,
    ) -> pd.DataFrame:
        """The rows of `revisions`, once the old contest has its models' tracks."""
        paths = {}
        for name in self.old.tracks:
            first, last = self._published(name), forecasts.get(name, np.nan)
            revised, extended = (
                self._moved(name, view, answer) if name in models else None
                for view in (REVISED, EXTENDED)
            )
            middle = [first if revised is None else revised, last if extended is None else extended]
            # A member that fails on the way keeps its last forecast, until its weight is removed.
            paths[name] = pd.Series([first, *middle, last, last]).ffill().to_numpy()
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
        row = np.searchsorted(self.old.origins, self.then)
        return self.old.reported(self.old.tracks[name].fitted)[row]

    def _rescaling(self, view: int) -> tuple[float, float]:
        origin = self.then - self.previous.shift if view == REVISED else self.origin
        scale, added = self.new.plan.panels.rescaling(self.new.target, np.array([origin]))
        return scale[0], added[0]

    def _moved(self, model: str, view: int, answer: Callable[[Rerun], np.ndarray]) -> float | None:
        """The old fit's forecast from one view, on today's reported scale."""
        if not (reruns := self.reruns(model, view)):
            return None
        cell = self.old.plan.cells[self._key(model, view)]
        fitted: float = cell.times * sum(
            answer(each)[np.isin(each.job.steps, cell.steps), view].sum() for each in reruns
        )
        if not self.previous.same_data:
            fitted *= self.previous.restated.units(self.new.target)
        scale, added = self._rescaling(view)
        return scale * fitted + added

    def _shares(self) -> dict[str, pd.Series]:
        """Each rule's weights on its members, as the earlier run had learnt them."""
        (label,) = self.old.plan.panels.labels([self.then])
        tables = [table for name, table in self.old.aggregate() if name == "combination"]
        return {
            table["rule"].iloc[0]: table[table["origin"] == label].set_index("model")["weight"]
            for table in tables
        }


def revisions(
    pairs: Sequence[tuple[Pair, Mapping[str, float]]], compute: Compute
) -> list[pd.DataFrame]:
    """The rows of each pair, given today's forecasts. A combination needs its members' too."""
    wanted = [_needs(pair, forecasts) for pair, forecasts in pairs]
    jobs: dict[int, Job | Rerun] = {}
    for (pair, _), (models, combined) in zip(pairs, wanted, strict=True):
        backtest = [pair.old.plan.jobs[number] for number in pair.backtest(models, combined)]
        reruns = [pair.reruns(model, view) for model in models for view in (REVISED, EXTENDED)]
        jobs |= {id(job): job for job in backtest}
        jobs |= {id(job): job for group in reruns for job in group}
    read, places = compute([*jobs.values()]), {key: place for place, key in enumerate(jobs)}

    def pieces(number: int) -> list[dict[str, Any]]:
        job = pairs[0][0].old.plan.jobs[number]
        return read(places[id(job)], "pieces") if id(job) in places else []

    def answer(rerun: Rerun) -> np.ndarray:
        return read(places[id(rerun)], "forecasts")

    tables = []
    for (pair, forecasts), needs in zip(pairs, wanted, strict=True):
        collect(pair.old, pieces)
        tables.append(pair.split(forecasts, answer, *needs))
    return tables


def _needs(pair: Pair, forecasts: Mapping[str, float]) -> tuple[list[str], bool]:
    """The models to fit, and whether any of the forecasts is a combination."""
    study = pair.new.plan.study
    combined = any(name not in (*study.models, *study.outside) for name in forecasts)
    named = [*forecasts, *(study.members if combined else [])]
    return [name for name in study.models_of(pair.new.target) if name in named], combined
