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


@dataclass(frozen=True)
class PathEffects:
    """ICE-T: each forecast, less what it would be with one indicator as it stood in the past."""

    effect: np.ndarray  # the path's quarters × rows × names
    # Rows × names. A row is the same month of a past quarter, and is labelled by its origin.
    value: pd.DataFrame
    current: pd.Series  # by name


class Estimator:
    """Constructor arguments are the model's settings in a study."""

    @staticmethod
    def covers(information: InformationSet, quantity: Quantity) -> bool:
        """Whether it can forecast a target of this frequency."""
        return True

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

    def forecast_in_turn(
        self, before: InformationSet, after: InformationSet, series: Sequence[str]
    ) -> list[dict[str, QuarterlyPath]]:
        """The forecasts with none of `series` as `after` has them, then one, two and so on."""
        steps = (before.with_series(after, series[:turn]) for turn in range(len(series) + 1))
        return [self.forecast_many([step], weights=False)[0] for step in steps]

    def effects(self, information: InformationSet, by: str) -> dict[str, PathEffects]:
        """By target, the effects of each `series` or `feature`."""
        return {}

    def weight_draws(self, information: InformationSet, bootstrap: int) -> dict[str, np.ndarray]:
        """By target, draws × quarters × history: an ensemble's members, or `bootstrap` refits."""
        return {}

    def zeroed(
        self, informations: Sequence[InformationSet], by: str
    ) -> list[dict[str, pd.DataFrame]]:
        """By target, quarters × names: the move when a `series` or `group` is at its centre."""
        return [{} for _ in informations]

    def series_used(self) -> list[str]:
        """The only series that can move the fitted estimator's forecasts."""
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        """What `fit` chose, as JSON values."""
        return {}
