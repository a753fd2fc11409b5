"""An earlier run's fit, made again so that it can forecast from newer data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from macrolens.models.backtest.fitting import Design
from macrolens.models.backtest.jobs import FitJob
from macrolens.models.data.design_matrix import Inputs
from macrolens.models.work import MACHINE_FAULTS, reason


@dataclass(frozen=True)
class OldFitJob:
    """The last fit of `job`, applied to each view of the data: its inputs and an origin."""

    job: FitJob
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
        """`forecasts` is steps × views, on the fitted scale. After a failure they are NaN."""
        try:
            return {"forecasts": np.array(self._forecasts()), "failures": []}
        except MACHINE_FAULTS:
            raise
        except Exception as error:
            nothing = np.full((len(self.job.steps), len(self.views)), np.nan)
            return {"forecasts": nothing, "failures": [reason(error)]}

    def _forecasts(self) -> list[list[float]]:
        job, refit = self.job, self.job.blocks[-1][-1]
        views = [(Design(job.specification, inputs), at) for inputs, at in self.views]
        if job.specification.local:
            return [[view.apply_rule(at, refit.first_outcome)[0].fitted[0] for view, at in views]]
        fits = job.refit(Design(job.specification, job.inputs), refit)
        return [[fit.predict([at], view)[0] for view, at in views] for fit in fits]
