"""Bridge equations: a quarterly target on the same quarter's changes in a few indicators."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.errors import unknown
from macrolens.models.forecasters import ranges
from macrolens.models.forecasters.ranges import Count, Positive
from macrolens.models.nowcast import quarters, robust, selection
from macrolens.models.nowcast.bvar import BVAR
from macrolens.models.nowcast.estimator import Estimator, PathEffects, Quantity, QuarterlyPath
from macrolens.models.nowcast.panel import for_target, panel_of, quarterly_changes
from macrolens.models.weights.linear import LinearMap, linear_map

_FEWEST_QUARTERS = 6
_ORDINARY_ROW = 2.0  # deviations, on average over the target and its indicators


@dataclass(frozen=True)
class Equation:
    quantity: Quantity
    columns: list[int]  # the indicators' positions among the BVAR's series
    fit: LinearMap
    first: int  # the ordinal of the first training quarter
    trained_to: pd.Period
    slopes: np.ndarray
    deviation: float  # of the errors

    def responses(self, moves: np.ndarray, start: int, per_quarter: int, steps: int) -> np.ndarray:
        """Of the last `steps` quarters' changes, to `moves` (periods × series × causes)."""
        moved = self.slopes @ quarterly_changes(moves[:, self.columns], start, per_quarter)[1]
        return np.pad(moved, ((steps, 0), (0, 0)))[len(moved) :]


@dataclass(eq=False, kw_only=True)
class Bridge(Estimator):
    """Forecasts the quarterly targets by ridge regression. A BVAR gives the unpublished months.

    `series` names the indicators, for all targets or by target. Otherwise each target picks at
    most `max_series` of the BVAR's.
    """

    series: list[str] | dict[str, list[str]] | None = None
    max_series: Count = 9
    penalty: Positive = 10.0  # in quarters of data
    half_life: Positive | None = 138  # months, of a training row's weight
    start: str | int | None = None
    years: Positive | None = None
    bvar: dict[str, Any] = field(default_factory=dict)  # the BVAR's settings

    @staticmethod
    def covers(information: InformationSet, quantity: Quantity) -> bool:
        return information.frequencies.get(quantity.series) == "Q"

    def fit(
        self, information: InformationSet, targets: Mapping[str, Quantity], horizon: int
    ) -> Self:
        known = [each.name for each in fields(BVAR)]
        if wrong := [name for name in self.bvar if name not in known]:
            raise unknown("BVAR setting", wrong[0], known)
        ranges.check(self)
        self.bvar_ = BVAR(**self.bvar)
        if named := [each for name in targets for each in for_target(self.series, name) or []]:
            self.bvar_.series = list(dict.fromkeys([*(self.bvar_.series or []), *named]))
        self.bvar_.fit(information, targets, horizon)
        equations = {
            name: self._equation(information, quantity, for_target(self.series, name))
            for name, quantity in targets.items()
            if self.covers(information, quantity)
        }
        self.equations_ = {name: each for name, each in equations.items() if each}
        return self

    def _equation(
        self, information: InformationSet, quantity: Quantity, named: list[str] | None
    ) -> Equation | None:
        panel, bvar = panel_of(information), self.bvar_
        opening = bvar.first_row_ - bvar.lags_ - 1
        offered = [name for name in bvar.names_ if name != quantity.series]
        names = [name for name in named or [] if name in offered] or selection.most_related(
            information, [quantity], offered, opening, self.max_series, leads=[0]
        )
        columns = [bvar.names_.index(name) for name in names]
        # Older rows fade, so the equation can reach back further than the BVAR does.
        earliest = panel.opening(self.start, self.years)
        opening = int(panel.unbroken[panel.positions(names)].max(initial=earliest))
        periods = np.arange(opening, bvar.trained_to_.ordinal + 1)
        levels = panel.levels(panel.positions(names), bvar.logged_[columns], periods)
        first, X = quarterly_changes(levels, opening, panel.per_quarter)
        past = quarters.history(information, quantity)
        rows = past.index.asi8 - first
        inside = (rows >= 0) & (rows < len(X))
        if inside.sum() < _FEWEST_QUARTERS:
            return None
        X, y = X[rows[inside]], past.to_numpy()[inside]
        size = robust.fading(len(y), self.half_life and self.half_life / 3)
        size *= robust.row_weights(np.column_stack([X, y]), _ORDINARY_ROW)
        penalties = self.penalty * robust.centre_and_scale(X)[1] ** 2
        fit = linear_map(X, penalties, sample_weight=size)
        deviation = np.sqrt(np.average((y - fit.weights(X) @ y) ** 2, weights=size))
        trained = past.index[inside]
        return Equation(
            quantity, columns, fit, trained[0].ordinal, trained[-1], fit.matrix @ y, deviation
        )

    def changes(self, information: InformationSet) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Per target, its unpublished quarters' changes, and their weights on its history."""
        if not self.equations_:
            return {}
        projection, size = self.bvar_.project(information), panel_of(information).per_quarter
        indicators = quarterly_changes(projection.levels, projection.start, size)[1]
        found = {}
        for name, equation in self.equations_.items():
            if equation.quantity.series not in information.frequencies:
                continue
            past = quarters.history(information, equation.quantity)
            steps = quarters.steps_ahead(information, equation.quantity, self.bvar_.horizon_)
            X = np.pad(
                indicators[:, equation.columns], ((steps, 0), (0, 0)), constant_values=np.nan
            )
            X = X[len(indicators) :]
            # An indicator that this vintage lacks stands at its mean.
            weights = equation.fit.weights(np.where(np.isfinite(X), X, equation.fit.centre))
            weights = quarters.on_history(weights, equation.first, past)
            found[name] = weights @ past.to_numpy(), weights
        return found

    def forecast(self, information: InformationSet) -> dict[str, QuarterlyPath]:
        paths = {}
        for name, (changes, weights) in self.changes(information).items():
            equation = self.equations_[name]
            paths[name] = quarters.quarterly_path(
                information, equation.quantity, changes, weights, equation.trained_to
            )
        return paths

    def effects(self, information: InformationSet, by: str) -> dict[str, PathEffects]:
        """Through the indicators' latest months, and through the BVAR's forecasts of the rest."""
        projection, size = self.bvar_.project(information), panel_of(information).per_quarter
        lags, found = self.bvar_.lag_history(information, projection), {}
        moves = lags.responses.transpose(1, 2, 0).cumsum(axis=0)
        for name, (changes, _) in self.changes(information).items():
            equation = self.equations_[name]
            slopes = equation.responses(moves, projection.start, size, len(changes)).T
            found[name] = lags.effects(information, equation.quantity, changes, slopes, by)
        return found

    def series_used(self) -> list[str]:
        own = [equation.quantity.series for equation in self.equations_.values()]
        return list(dict.fromkeys([*own, *self.bvar_.names_]))

    def describe(self) -> dict[str, Any]:
        indicators = {
            name: [self.bvar_.names_[column] for column in equation.columns]
            for name, equation in self.equations_.items()
        }
        return {"indicators": indicators, "bvar": self.bvar_.describe()}
