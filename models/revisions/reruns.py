"""One fit of a backtest, made again on its own."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from macrolens.models.backtest.fitting import Design
from macrolens.models.backtest.jobs import Job
from macrolens.models.backtest.plan import Key, Plan
from macrolens.models.backtest.readings import Request
from macrolens.models.data.design_matrix import Inputs


def serving(plan: Plan, key: Key, origin: int) -> dict[int, Job]:
    """By number, the jobs behind one forecast, each cut down to the refit that made it."""
    found = {}
    for number in plan.cells[key].jobs:
        job = plan.jobs[number]
        for block in job.blocks:
            for refit in block:
                if origin in refit.origins:
                    tuning = () if refit is block[0] else block[:1]
                    only = replace(refit, origins=range(origin, origin + 1))
                    found[number] = replace(job, blocks=((*tuning, only),), keep=())
    return found


def bare(job: Job) -> Job:
    """The same forecasts, without the explanations that take time."""
    return replace(job, request=Request(), keep=())


@dataclass(frozen=True)
class Rerun:
    """A job of `serving`, whose fit forecasts from other data: each view's inputs and origin."""

    job: Job
    views: tuple[tuple[Inputs, int], ...]

    @property
    def label(self) -> str:
        return f"{self.job.label}, on newer data"

    @property
    def cost(self) -> float:
        return self.job.cost

    @property
    def modules(self) -> list[str]:
        return [__name__, *self.job.modules]

    @property
    def identity(self) -> str:
        return repr((self.job.identity, [(inputs.digest, at) for inputs, at in self.views]))

    def run(self) -> dict[str, Any]:
        """`forecasts`: steps × views, on the fitted scale. They are NaN if the fit fails."""
        forecasts = np.full((len(self.job.steps), len(self.views)), np.nan)
        try:
            forecasts[:] = self._forecasts()
        except (MemoryError, OSError, ImportError):
            raise
        except Exception:  # the backtest has met the same failure, and gives its reason
            pass
        return {"forecasts": forecasts}

    def _forecasts(self) -> list[list[float]]:
        job, (*tuning, refit) = self.job, self.job.blocks[0]
        views = [(Design(job.recipe, inputs), at) for inputs, at in self.views]
        if job.recipe.entry.local:
            return [[view.apply_rule(at, refit.first_outcome)[0].fitted[0] for view, at in views]]
        design, tuned = Design(job.recipe, job.inputs), {}
        for first in tuning:
            with suppress(ValueError):  # as in the backtest, a later fit then tunes itself
                tuned = design.fit(first, job.steps, {})[0].model.tuned()
        fits = design.fit(refit, job.steps, tuned)
        return [[fit.predict([at], view)[0] for view, at in views] for fit in fits]
