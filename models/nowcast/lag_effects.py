"""What a VAR would forecast if some of its lags stood as they did in a past quarter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.effects import columns_by, path_effects
from macrolens.models.nowcast.estimator import PathEffects, Quantity


@dataclass(frozen=True)
class LagHistory:
    """The regressors, less the constant, at the same month of each quarter. Today's are last."""

    columns: list[str]
    regressors: np.ndarray  # quarters × columns, as the model reads them
    raw: np.ndarray  # likewise, in the series' own units
    on_the_quarter: np.ndarray  # likewise, with each series' change over three months
    responses: np.ndarray  # columns × the projection's periods × series: of the changes

    def effects(
        self,
        information: InformationSet,
        quantity: Quantity,
        changes: np.ndarray,
        slopes: np.ndarray,
        by: str,
    ) -> PathEffects:
        """`slopes` (columns × steps) are the responses of the target's unpublished `changes`."""
        columns = columns_by(self.columns, quantity, information, by)
        moves = self.regressors[:-1] - self.regressors[-1]
        altered = np.stack([moves[:, each] @ slopes[each] for each in columns.values()], axis=1)
        values = self.raw if by == "feature" else self.on_the_quarter
        values = values[:, [each[0] for each in columns.values()]]
        origins = pd.period_range(end=information.origin - 1, periods=len(moves), freq="Q")
        return path_effects(
            information, quantity, changes, changes + altered, values, origins, [*columns]
        )
