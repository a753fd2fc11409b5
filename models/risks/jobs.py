"""What risks and scenarios need of a fitted estimator, as units of work."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from macrolens.models.nowcast.joint import joint_future
from macrolens.models.nowcast.seasonal import SeasonallyAdjusted
from macrolens.models.outlook.jobs import FittedEstimator
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.risks.forest import weighted_outcomes
from macrolens.models.risks.scenarios import future_tables
from macrolens.models.work import MACHINE_FAULTS, reason


@dataclass(frozen=True)
class RiskJob:
    label: str
    model: str
    fitted: FittedEstimator
    month: MonthlyData
    cost: float = 1.0

    @property
    def modules(self) -> list[str]:
        return [__name__, *self.fitted.modules]

    @property
    def identity(self) -> str:
        return repr((type(self).__name__, self.fitted.identity, self.month.information.digest))

    def run(self) -> dict[str, Any]:
        try:
            return {"tables": self.tables(self.fitted.load()), "failures": []}
        except MACHINE_FAULTS:
            raise
        except Exception as error:
            return {"tables": {}, "failures": [reason(error)]}

    def tables(self, estimator: Any) -> dict[str, pd.DataFrame]:
        raise NotImplementedError


class FutureJob(RiskJob):
    """The BVAR's joint normal distribution, which scenarios condition."""

    def tables(self, estimator: Any) -> dict[str, pd.DataFrame]:
        return future_tables(joint_future(estimator, self.month.information))


class ForestJob(RiskJob):
    """By target, the past outcomes that make up a forest's distribution."""

    def tables(self, estimator: Any) -> dict[str, pd.DataFrame]:
        information = self.month.information
        if isinstance(estimator, SeasonallyAdjusted):  # over a year the seasons cancel
            estimator, information = estimator.estimator, estimator.adjusted(information)
        return {name: weighted_outcomes(fit, information) for name, fit in estimator.fits_.items()}
