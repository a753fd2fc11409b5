"""A Bayesian vector autoregression at the data's finest frequency, with a ragged edge."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Self

import numpy as np

from macrolens.models.data.columns import lag_name, level_name
from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.models.forecasters import ranges
from macrolens.models.forecasters.ranges import Count, NonNegative, Positive
from macrolens.models.nowcast import quarters, robust, selection, var
from macrolens.models.nowcast.estimator import Estimator, PathEffects, Quantity, QuarterlyPath
from macrolens.models.nowcast.lag_effects import LagHistory
from macrolens.models.nowcast.panel import in_logs, panel_of

_ROWS_PER_SERIES = 6
_ROWS_PER_LAG = 10
_ORDINARY_ROW = 2.0  # deviations, on average over the series
PUBLISHED_QUARTERS = 8  # kept before a projection, for changes on the year


@dataclass(frozen=True)
class Projection:
    """The expected path of every series. From row `edge` on, some values are not published."""

    start: int  # the ordinal of the first row
    edge: int
    ragged: int  # the rows from `edge` in which some are
    levels: np.ndarray  # periods × series, in 100 × logs where the series is logged
    published: np.ndarray  # likewise
    regressors: np.ndarray  # of each row from `edge`
    pulls: np.ndarray  # Σ⁻¹ × its expected errors, which are zero past the ragged edge


@dataclass(eq=False, kw_only=True)
class BVAR(Estimator):
    """Forecasts the targets that stand at the finest frequency.

    Without `series`, it picks at most `max_series`. Series in logs enter by their changes alone,
    so rebasing an index changes nothing. The others, such as rates, may revert to a level.
    """

    series: list[str] | None = None
    include: list[str] = field(default_factory=list)  # kept, whichever others it picks
    max_series: Count = 18
    lags: Count | None = None  # of the changes; a year by default
    tightness: Positive = 0.15
    sum_of_coefficients: NonNegative = 100.0  # the larger, the less that rates revert
    start: str | int | None = None
    years: Positive | None = 40
    half_life: Positive | None = 120  # months, of a training row's weight
    cut: Positive | None = 4.0  # deviations, of a change that serves as a lag; None tames nothing

    @staticmethod
    def covers(information: InformationSet, quantity: Quantity) -> bool:
        return information.frequencies.get(quantity.series) == information.finest

    def fit(
        self, information: InformationSet, targets: Mapping[str, Quantity], horizon: int
    ) -> Self:
        ranges.check(self)
        panel = panel_of(information)
        self.horizon_, self.frequency_ = horizon, panel.frequency
        self.names_, first = self._choose(information, list(targets.values()))
        self.logged_ = in_logs(information, self.names_, targets.values())
        logs = dict(zip(self.names_, self.logged_, strict=True))
        self.targets_ = {
            name: quantity
            for name, quantity in targets.items()
            if logs.get(quantity.series) == (quantity.transform != "change")
        }
        for quantity in self.targets_.values():
            quarters.history(information, quantity)  # refuses the log of a negative value
        positions = panel.positions(self.names_)
        last = int(panel.last[positions].min())
        levels = panel.levels(positions, self.logged_, np.arange(first, last + 1))
        if len(levels) < 6 or not np.isfinite(levels).all():
            raise InputError(
                f"The BVAR's series ({', '.join(self.names_)}) share too few periods without "
                f"gaps from {panel.period(first)}. Start earlier, or name other series."
            )
        most = max(len(levels) // _ROWS_PER_LAG, 1)
        self.lags_ = min(self.lags or 4 * panel.per_quarter, most)
        self.first_row_, self.trained_to_ = first + 1 + self.lags_, panel.period(last)
        self._estimate(levels, self.half_life and self.half_life * panel.per_quarter / 3)
        return self

    def _choose(
        self, information: InformationSet, targets: list[Quantity]
    ) -> tuple[list[str], int]:
        """The series, targets first, and the first period that they all have."""
        panel = panel_of(information)
        own = list(dict.fromkeys(quantity.series for quantity in targets))
        offered = list(dict.fromkeys([*own, *self.include, *(self.series or panel.columns)]))
        opening = panel.opening(self.start, self.years)
        names, opening = selection.covering(information, offered, own, opening)
        if not names:
            raise InputError("The BVAR needs a series that is current and has over two years.")
        most = max((panel.now - opening) // _ROWS_PER_SERIES, 1)
        kept = [name for name in dict.fromkeys([*own, *self.include]) if name in names]
        if self.series:
            names = names[: max(most, len(kept))]
        else:
            count = min(most, self.max_series)
            names = selection.most_related(information, targets, names, opening, count, kept)
        return names, max(opening, int(panel.unbroken[panel.positions(names)].max()))

    def _estimate(self, levels: np.ndarray, half_life: float | None) -> None:
        changes, reverting = np.diff(levels, axis=0), ~self.logged_
        self.centre_, self.scale_ = robust.centre_and_scale(changes)
        self.mean_level_ = levels.mean(axis=0)
        X, Y = self.regressors(changes, levels[1:])[:-1], changes[self.lags_ :]
        dummies = self.sum_of_coefficients * levels.std(axis=0)
        precision = var.prior_precision(self.scale_, self.lags_, self.tightness, reverting, dummies)
        size = robust.fading(len(Y), half_life)
        if self.cut:
            rough = var.posterior(X, Y, precision, size * robust.row_weights(Y, _ORDINARY_ROW))
            size *= robust.row_weights(rough.residuals, _ORDINARY_ROW)
        self.posterior_ = var.posterior(X, Y, precision, size)
        self._responses: dict[int, np.ndarray] = {}

    def regressors(self, changes: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """A series that a vintage lacks counts as changing at its usual pace, at its mean."""
        limit = (self.cut or np.inf) * self.scale_
        cut = self.centre_ + np.nan_to_num(changes - self.centre_).clip(-limit, limit)
        gaps = np.nan_to_num(levels - self.mean_level_)[:, ~self.logged_]
        return var.regressors(cut, gaps, self.lags_)

    def project(self, information: InformationSet) -> Projection:
        """Complete the ragged edge from all that is published, then run to the last horizon."""
        panel = panel_of(information)
        if panel.frequency != self.frequency_:
            raise InputError("The data's finest frequency has changed since the fit. Refit.")
        positions, size = panel.positions(self.names_), panel.per_quarter
        end = (panel.now // size + self.horizon_) * size
        lasts = panel.last[positions]
        own = np.isin(self.names_, [quantity.series for quantity in self.targets_.values()])
        counted = lasts[panel.current(positions) | (own & (positions >= 0))]
        complete = int(counted.min(initial=end - 1))
        edge = max(self.lags_ + 1, PUBLISHED_QUARTERS * size)
        start = complete + 1 - edge
        levels = panel.levels(positions, self.logged_, np.arange(start, end))
        published = np.isfinite(levels)
        ragged = min(int(counted.max(initial=complete)), end - 1) - complete
        changes = np.diff(levels, axis=0, prepend=np.nan)
        pulls = np.zeros((len(levels) - edge, len(positions)))
        coefficients, covariance = self.posterior_.coefficients, self.posterior_.covariance

        def run(row: int, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            lags = slice(row - self.lags_, row)
            state = self.regressors(changes[lags], levels[lags])[0]
            return var.simulate(coefficients, state, errors, ~self.logged_)

        def advance(row: int, errors: np.ndarray) -> np.ndarray:
            rows = slice(row, row + len(errors))
            changes[rows], states = run(row, errors)
            path = levels[row - 1] + changes[rows].cumsum(axis=0)
            levels[rows] = np.where(published[rows], levels[rows], path)
            return states

        if ragged not in self._responses:
            self._responses[ragged] = var.responses(coefficients, ragged, ~self.logged_)
        surprises = changes[edge : edge + ragged] - run(edge, pulls[:ragged])[0]
        pulls[:ragged] = var.pulls_given(surprises, self._responses[ragged], covariance)
        states = advance(edge, pulls[:ragged] @ covariance)
        states = np.vstack([states, advance(edge + ragged, pulls[ragged:])])
        return Projection(start, edge, ragged, levels, published, states, pulls)

    def forecast(self, information: InformationSet) -> dict[str, QuarterlyPath]:
        projection, paths = self.project(information), {}
        for name, quantity in quarters.present(information, self.targets_).items():
            changes, weights = self._changes(information, projection, quantity)
            paths[name] = quarters.quarterly_path(
                information, quantity, changes, weights, self.trained_to_
            )
        return paths

    def _changes(
        self, information: InformationSet, projection: Projection, quantity: Quantity
    ) -> tuple[np.ndarray, np.ndarray]:
        """A target's unpublished changes, from its outcomes as now published, and their weights."""
        past = quarters.history(information, quantity)
        steps = quarters.steps_ahead(information, quantity, self.horizon_)
        rows = slice(len(projection.pulls) - steps, None)
        weights = self.posterior_.weights(
            projection.regressors[rows], projection.pulls[rows], self.names_.index(quantity.series)
        )
        weights = quarters.on_history(weights, self.first_row_, past)
        return weights @ past.to_numpy(), weights

    def effects(self, information: InformationSet, by: str) -> dict[str, PathEffects]:
        """Through the forecasts past the ragged edge. The months up to it stay as they are."""
        projection, found = self.project(information), {}
        lags = self.lag_history(information, projection)
        ahead = np.arange(len(projection.levels)) >= projection.edge + projection.ragged
        for name, quantity in quarters.present(information, self.targets_).items():
            changes = self._changes(information, projection, quantity)[0]
            slopes = lags.responses[..., self.names_.index(quantity.series)] * ahead
            slopes = slopes[:, len(ahead) - len(changes) :]
            found[name] = lags.effects(information, quantity, changes, slopes, by)
        return found

    def lag_history(self, information: InformationSet, projection: Projection) -> LagHistory:
        """The regressors just past the ragged edge, today and in each past quarter."""
        panel, n, end = panel_of(information), len(self.names_), projection.edge + projection.ragged
        periods = np.arange(self.first_row_ - self.lags_ - 1, projection.start)
        earlier = panel.levels(panel.positions(self.names_), self.logged_, periods)
        levels = np.vstack([earlier, projection.levels[:end]])
        changes, reverting = np.diff(levels, axis=0), ~self.logged_
        rows = np.arange(len(changes) - self.lags_, -1, -panel.per_quarter)[::-1]
        raw = var.regressors(changes, levels[1:, reverting], self.lags_)[rows, 1:]
        on_the_quarter = raw.copy()
        before = np.maximum(rows + self.lags_ - panel.per_quarter, 0)
        on_the_quarter[:, :n] = levels[rows + self.lags_] - levels[before]

        coefficients = self.posterior_.coefficients
        units = np.eye(len(coefficients))[1:]
        responses = np.zeros((len(projection.levels), len(units), n))
        responses[end:] = var.simulate(coefficients, units, responses[end:], reverting)[0]
        for lag in range(self.lags_):
            responses[end - 1 - lag, lag * n : (lag + 1) * n] = np.eye(n)
        columns = [lag_name(name, lag) for lag in range(self.lags_) for name in self.names_]
        columns += [level_name(name) for name in compress(self.names_, reverting)]
        regressors = self.regressors(changes, levels[1:])[rows, 1:]
        return LagHistory(columns, regressors, raw, on_the_quarter, responses.swapaxes(0, 1))

    def series_used(self) -> list[str]:
        return list(self.names_)

    def describe(self) -> dict[str, Any]:
        rows = len(self.posterior_.shares)
        return {
            "series": self.series_used(),
            "dropped": [name for name in self.series or [] if name not in self.names_],
            "lags": self.lags_,
            "trained_from": str(self.trained_to_ - rows + 1),
            "trained_to": str(self.trained_to_),
        }
