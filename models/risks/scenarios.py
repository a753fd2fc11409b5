"""A scenario: the BVAR's conditional forecast less its unconditional one, added to `combined`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.nowcast.future import Condition, Conditional, Future
from macrolens.models.outlook import measures
from macrolens.models.risks.conditions import StatedValue, as_levels, average
from macrolens.models.work import StoredTables

KEYS = ["target", "measure", "period"]
BAND = {"lower": 0.1, "upper": 0.9}


class ScenarioTables(NamedTuple):
    """The tables of a study's results, for one scenario and without the column `scenario`."""

    scenarios: pd.DataFrame
    scenario_effects: pd.DataFrame
    scenario_conditions: pd.DataFrame


def future_tables(future: Future) -> dict[str, pd.DataFrame]:
    """The covariance is stored as its upper triangle, by position among the unpublished cells."""
    rows, columns = np.triu_indices(len(future.covariance))
    upper = {"row": rows, "column": columns, "covariance": future.covariance[rows, columns]}
    return {"future": future.cells, "future_covariance": pd.DataFrame(upper)}


def stored_future(stored: StoredTables) -> Future:
    cells, upper = stored.rows("future"), stored.rows("future_covariance")
    if cells.empty:
        raise InputError(
            "Scenarios need a Bayesian VAR, and these results hold none. Give the study "
            "`data.nowcast: true` and the models `bvar` and `bridge`, and run it again."
        )
    covariance = np.zeros((int((~cells["published"]).sum()),) * 2)
    covariance[upper["row"], upper["column"]] = upper["covariance"]
    return Future(cells, covariance + np.triu(covariance, 1).T)


@dataclass(frozen=True, eq=False)
class Baseline:
    """`paths` and `quantiles` are the combined forecast's rows as of the newest month."""

    own: Future  # the BVAR's
    quantities: Mapping[str, Quantity]
    paths: pd.DataFrame
    quantiles: pd.DataFrame

    @cached_property
    def targets(self) -> dict[str, Quantity]:
        """Those that have a combined forecast, and whose series the BVAR follows."""
        series, names = set(self.own.cells["series"]), set(self.paths["target"])
        return {k: v for k, v in self.quantities.items() if k in names and v.series in series}

    @cached_property
    def future(self) -> Future:
        """With each target moved to the combined path, by the likeliest route through its months.

        A stated value is thus measured by its gap to `combined`, and is met exactly.
        """
        mean = self.own.mean.copy()
        for target, quantity in reversed(self.targets.items()):
            series, alone = quantity.series, self.own.only(quantity.series)
            quarters, levels = _quarterly(alone, series, alone.mean)
            levels[_open_quarters(alone, series, quarters)] = np.nan
            rows = self.paths[self.paths["target"].eq(target) & self.paths["measure"].eq("quarter")]
            figures = rows.set_index("period")["forecast"].reindex(quarters.astype(str)).to_numpy()
            path = measures.extended(levels, figures, quantity)
            moved = np.isnan(levels) & np.isfinite(path)
            given = [Condition(series, quarters[at], path[at]) for at in np.flatnonzero(moved)]
            if given:
                mean[self.own.positions(series)] = alone.given(given).scenario.mean
        return Future(self.own.cells.assign(mean=mean), self.own.covariance)

    def given(self, values: Sequence[StatedValue]) -> ScenarioTables:
        conditions = as_levels(values, self.future, self.quantities)
        conditional = self.future.given(conditions)
        with np.errstate(all="ignore"):  # an overflow is refused below
            parts = [self._of_target(name, conditional, conditions) for name in self.targets]
        if not parts:
            raise InputError("The BVAR follows none of the targets that have a combined forecast.")
        paths, effects = (pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True))
        if not np.isfinite(paths["forecast"]).all():
            raise InputError(
                "The conditions are so far from the baseline that the forecasts overflow. Check "
                "their units, and whether they are stated as levels, changes or per cent."
            )
        levels = {name: self.future.levels(name) for name in {it.series for it in conditions}}
        stated = pd.DataFrame(
            [(it.series, str(it.period), average(levels[it.series], it.period), it.value)
             for it in conditions],
            columns=["series", "period", "baseline", "value"],
        )  # fmt: skip
        unusual = {"distance": conditional.distance, "probability": conditional.probability}
        return ScenarioTables(paths, effects, stated.drop_duplicates().assign(**unusual))

    def _of_target(
        self, target: str, conditional: Conditional, conditions: Sequence[Condition]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        quantity, future = self.targets[target], self.future
        series, cells = quantity.series, future.positions(quantity.series).to_numpy()
        before, after = future.only(series), conditional.scenario.only(series)
        quarters, levels = _quarterly(before, series, before.mean)
        floor = np.full(len(quarters), -np.inf)
        if quantity.floor is not None and quantity.transform == "change":
            stated = [each.period.asfreq("Q") for each in conditions if each.series == series]
            floor = np.where(quarters.isin(stated), floor, np.minimum(quantity.floor, levels))
        rows = self.paths[self.paths["target"] == target].reset_index(drop=True)
        ends = [period if "Q" in period else f"{period}Q4" for period in rows["period"]]
        at = quarters.astype(str).get_indexer(ends)
        rows, at = rows[at >= 0].reset_index(drop=True), at[at >= 0]

        def figures(values: np.ndarray, floor: np.ndarray | float = floor) -> np.ndarray:
            """From the series' cells to the rows' figures, along the last axis."""
            levels = np.maximum(_quarterly(before, series, values)[1], floor)
            found = np.empty((*values.shape[:-1], len(rows)))
            for measure, own in rows.groupby("measure").indices.items():
                found[..., own] = measures.measured(levels, quantity, str(measure))[..., at[own]]
            return found

        def deviation(each: Future) -> np.ndarray:
            nudges = 1e-4 * np.eye(len(cells))[each.open]
            slopes = figures(each.mean + nudges, -np.inf) - figures(each.mean - nudges, -np.inf)
            return np.sqrt(((each.covariance @ slopes) * slopes).sum(axis=0).clip(0))

        # Compounding and floors make the order matter a little, so it is averaged with its reverse.
        shifts = np.array([0 * before.mean, *(it[cells] for it in conditional.shifts.values())])
        forward, backward = (
            np.diff(figures(before.mean + each.cumsum(axis=0)), axis=0)
            for each in (shifts, np.roll(shifts[::-1], 1, axis=0))
        )
        effects = (forward + backward[::-1]) / 2
        table = rows[KEYS].assign(baseline=rows["forecast"])
        table["forecast"] = table["baseline"] + effects.sum(axis=0)
        left = deviation(after) / deviation(before).clip(1e-100)
        lowest = np.where(rows["measure"] == measures.LEVEL, floor[at], -np.inf)
        by_series = (
            rows[KEYS].assign(series=name, effect=effect)
            for name, effect in zip(conditional.shifts, effects, strict=True)
        )
        return self._with_bands(table, np.where(left < 1e-4, 0, left), lowest), pd.concat(by_series)

    def _with_bands(self, table: pd.DataFrame, left: np.ndarray, floor: np.ndarray) -> pd.DataFrame:
        """The baseline's band, moved, and narrowed to the share of its width that is `left`."""
        for side, probability in BAND.items():
            table[f"baseline_{side}"] = np.nan
            if len(self.quantiles):
                own = self.quantiles[np.isclose(self.quantiles["probability"], probability)]
                table[f"baseline_{side}"] = table[KEYS].merge(own, how="left")["value"]
        below = table["baseline"] - table["baseline_lower"]
        above = table["baseline_upper"] - table["baseline"]
        below = below.where(table["baseline_lower"] > floor, above)  # the floor had cut it short
        table["lower"] = np.maximum(table["forecast"] - left * below, floor)
        table["upper"] = table["forecast"] + left * above
        return table


def _quarterly(alone: Future, series: str, values: np.ndarray) -> tuple[pd.PeriodIndex, np.ndarray]:
    """The quarters from a year's first, and their average levels along the last axis of values."""
    periods = alone.positions(series).index
    quarters = pd.period_range(f"{periods[0].year}Q1", periods[-1].asfreq("Q"), freq="Q")
    inside = periods.asfreq("Q").asi8[:, None] == quarters.asi8
    size = 3 if periods.freqstr == "M" else 1
    levels = np.exp(values / 100) if alone.cells["logged"].all() else values
    return quarters, np.where(inside.sum(axis=0) == size, levels @ inside / size, np.nan)


def _open_quarters(alone: Future, series: str, quarters: pd.PeriodIndex) -> np.ndarray:
    return quarters >= alone.positions(series).index[alone.open][0].asfreq("Q")
