"""The interface of an estimator: it takes an information set, and forecasts several targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet


@dataclass(frozen=True)
class Quantity:
    """What a target measures: the change in a series' quarterly average, on the quarter before."""

    series: str
    transform: Literal["log_change", "percent_change", "change"] = "log_change"
    annualise: bool = False
    floor: float | None = None  # of the level of a `change`, such as 0 for a policy rate


@dataclass(frozen=True)
class QuarterlyPath:
    """One target's forecasts, from its first quarter that is not wholly published.

    `weights @ history` is `forecast`. The history is the target's own one-period changes as the
    information set has them, so it is monthly for a monthly series.
    """

    forecast: pd.Series  # by quarter
    history: pd.Series  # by period, the same for every estimator
    weights: np.ndarray | None  # quarters × periods, 0 where unused; None if there are none
    trained_to: pd.Period  # the last period whose outcome the fit has seen
    leverage: np.ndarray | None = None  # per quarter; the sum of the weights by default


class Estimator:
    """Constructor arguments are the model's settings in a study."""

    def fit(
        self, information: InformationSet, targets: Mapping[str, Quantity], horizon: int
    ) -> Self:
        """Learn to forecast up to `horizon` quarters past the origin."""
        raise NotImplementedError

    def forecast(self, information: InformationSet) -> dict[str, QuarterlyPath]:
        """The targets that it can forecast. `information` may be later than the fit's."""
        raise NotImplementedError

    def forecast_many(
        self, informations: Sequence[InformationSet], weights: bool = True
    ) -> list[dict[str, QuarterlyPath]]:
        """`forecast` for each. Without `weights` an estimator may leave them out to save time."""
        return [self.forecast(information) for information in informations]

    def series_used(self) -> list[str]:
        """The only series that can move the fitted estimator's forecasts."""
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        """What `fit` chose, as JSON values."""
        return {}
