"""The joint normal distribution of the future, and what follows if some of it is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from macrolens.models.errors import InputError, unknown
from macrolens.models.nowcast.estimator import Quantity

_ITERATIONS = 50


@dataclass(frozen=True)
class Condition:
    """A series' level in the data's units, in one period or on a quarter's average."""

    series: str
    period: pd.Period
    value: float


@dataclass(frozen=True, eq=False)
class Future:
    """`cells` has a row per series and period, from two years back, in time order.

    Its columns are series, period (as text), logged, published and mean. A logged series is in
    100 × logs. `covariance` is that of the cells that are not published.
    """

    cells: pd.DataFrame
    covariance: np.ndarray

    @cached_property
    def mean(self) -> np.ndarray:
        return self.cells["mean"].to_numpy(float)

    @cached_property
    def open(self) -> np.ndarray:
        return ~self.cells["published"].to_numpy(bool)

    @cached_property
    def _logged(self) -> np.ndarray:
        return self.cells["logged"].to_numpy(bool)

    @cached_property
    def _positions(self) -> dict[str, pd.Series]:
        """Per series, each period's row in `cells`."""
        found = {}
        for name, rows in self.cells.reset_index(drop=True).groupby("series", sort=False):
            first = pd.Period(rows["period"].iloc[0])
            periods = pd.period_range(first, periods=len(rows), freq=first.freq)
            found[str(name)] = pd.Series(rows.index, periods)
        return found

    def positions(self, series: str) -> pd.Series:
        if series not in self._positions:
            raise unknown("BVAR series", series, self._positions)
        return self._positions[series]

    def levels(self, series: str, values: np.ndarray | None = None) -> pd.Series:
        """One series in the data's units, from a value for every cell or else the mean."""
        rows = self.positions(series)
        levels = (self.mean if values is None else values)[rows]
        return pd.Series(np.exp(levels / 100) if self._logged[rows].all() else levels, rows.index)

    def figures(self, quantity: Quantity, values: np.ndarray | None = None) -> pd.Series:
        """A target's figure for each whole quarter."""
        levels = self.levels(quantity.series, values)
        grouped = levels.groupby(levels.index.asfreq("Q"))
        means = grouped.mean()[grouped.size() == grouped.size().max()]
        factor = 4 if quantity.annualise else 1
        if quantity.transform == "change":
            return factor * means.diff().iloc[1:]
        growth = factor * np.log(means).diff().iloc[1:]
        return 100 * (growth if quantity.transform == "log_change" else np.expm1(growth))

    def only(self, series: str) -> "Future":
        """The distribution of one series, whatever the others do."""
        own = np.zeros(len(self.cells), bool)
        own[self.positions(series)] = True
        cells = self.cells[own].reset_index(drop=True)
        return Future(cells, self.covariance[np.ix_(own[self.open], own[self.open])])

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Paths × cells."""
        variances, axes = np.linalg.eigh(self.covariance)
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        paths = np.tile(self.mean, (count, 1))
        paths[:, self.open] += rng.standard_normal((count, len(root))) @ root
        return paths

    def given(self, conditions: Sequence[Condition]) -> "Conditional":
        """Condition on stated values (Waggoner and Zha, 1999), which then hold exactly.

        An average of levels is not linear in their logs, so the restrictions are linearised
        again at each new path until it settles.
        """
        if not conditions:
            raise InputError("A scenario needs at least one future value.")
        cells = [self._cells_of(condition) for condition in conditions]
        logged = self._logged[[each[0] for each in cells]]
        stated = np.array([condition.value for condition in conditions], dtype=float)
        stated[logged] = 100 * np.log(stated[logged])
        path = self.mean.copy()
        needed = _independent(self._averages(cells, path)[1])
        for _ in range(_ITERATIONS):
            averages, slopes = self._averages([cells[each] for each in needed], path)
            gaps = stated[needed] - averages + slopes @ (path - self.mean)[self.open]
            spread = slopes @ self.covariance
            # Conditions that cannot all hold drive the slopes to zero, and are named below.
            precision = _inverse(spread @ slopes.T)
            gain = spread.T @ precision
            before, path[self.open] = path.copy(), self.mean[self.open] + gain @ gaps
            if np.abs(path - before).max() < 1e-10:
                break
        missed = ~np.isclose(self._averages(cells, path)[0], stated, rtol=1e-9, atol=1e-6)
        if missed.any():
            condition = conditions[missed.argmax()]
            raise InputError(
                f"{condition.series} cannot be {condition.value:g} in {condition.period}, given "
                "its published months and the other conditions on it. Change or remove one."
            )
        names = np.array([conditions[each].series for each in needed])
        shifts = {name: np.zeros(len(path)) for name in dict.fromkeys(names.tolist())}
        for name, shift in shifts.items():
            shift[self.open] = gain @ (gaps * (names == name))
        distance = float(gaps @ precision @ gaps)
        scenario = Future(self.cells.assign(mean=path), self.covariance - gain @ spread)
        return Conditional(self, scenario, shifts, distance, len(needed))

    def _cells_of(self, condition: Condition) -> np.ndarray:
        name, period, rows = condition.series, condition.period, self.positions(condition.series)
        frequency = rows.index.freqstr[0]
        if period.freqstr[0] not in {"Q", frequency}:
            kinds = "months or quarters" if frequency == "M" else "quarters"
            raise InputError(f"A condition on {name} is for {period}. State it for {kinds}.")
        first, last = period.asfreq(frequency, "start"), period.asfreq(frequency, "end")
        if last > rows.index[-1]:
            raise InputError(
                f"A condition on {name} is for {period}, but the outlook ends in {rows.index[-1]}. "
                "Remove it, or add horizons."
            )
        cells = rows.loc[first:last].to_numpy()
        if not self.open[cells].any():
            raise InputError(
                f"{name} is already published for {period}. "
                f"Start its conditions in {rows.index[self.open[rows]][0]} or later."
            )
        logged = self._logged[cells[0]]
        if not np.isfinite(condition.value) or (logged and condition.value <= 0):
            raise InputError(
                f"A condition sets {name} to {condition.value:g} in {period}. "
                f"State a {'positive ' if logged else ''}level in the data's own units."
            )
        return cells

    def _averages(self, cells: list[np.ndarray], path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each set of cells' average level on the model's scale, and its slopes on open cells."""
        averages, slopes = np.zeros(len(cells)), np.zeros((len(cells), len(path)))
        for row, each in enumerate(cells):
            if self._logged[each[0]]:
                averages[row] = 100 * special.logsumexp(path[each] / 100, b=1 / len(each))
                slopes[row, each] = special.softmax(path[each] / 100)
            else:
                averages[row], slopes[row, each] = path[each].mean(), 1 / len(each)
        return averages, slopes[:, self.open]


@dataclass(frozen=True, eq=False)
class Conditional:
    baseline: Future
    scenario: Future
    shifts: dict[str, np.ndarray]  # per conditioned series, its part of the move in every cell
    distance: float  # the conditions' squared Mahalanobis distance from the baseline
    restrictions: int

    @property
    def probability(self) -> float:
        """The chance of values at least this far from the baseline, in any direction."""
        return float(special.chdtrc(self.restrictions, max(self.distance, 0)))

    def effects(self, quantity: Quantity) -> pd.DataFrame:
        """Quarters × conditioned series, adding up to the scenario's figure less the baseline's.

        Compounding makes the order matter a little, so the order and its reverse are averaged.
        """
        effects = dict.fromkeys(self.shifts, 0 * self.baseline.figures(quantity))
        for order in list(self.shifts), list(self.shifts)[::-1]:
            path, before = self.baseline.mean, self.baseline.figures(quantity)
            for name in order:
                path = path + self.shifts[name]
                after = self.baseline.figures(quantity, path)
                effects[name], before = effects[name] + (after - before) / 2, after
        return pd.DataFrame(effects)


def _independent(rows: np.ndarray) -> list[int]:
    """The positions of the rows that do not follow from earlier ones."""
    kept, basis = [], np.zeros((0, rows.shape[1]))
    for position, row in enumerate(rows):
        rest = row - (basis @ row) @ basis
        if (size := np.linalg.norm(rest)) > 1e-8:
            kept.append(position)
            basis = np.vstack([basis, rest / size])
    return kept


def _inverse(covariance: np.ndarray) -> np.ndarray:
    """The pseudo-inverse, taken on the correlations so that the series' units do not matter."""
    deviations = np.sqrt(np.diag(covariance)).clip(1e-100)
    scale = np.outer(deviations, deviations)
    return np.linalg.pinv(covariance / scale, rcond=1e-13, hermitian=True) / scale
