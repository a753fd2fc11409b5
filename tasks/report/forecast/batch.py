"""Forecasts as weights on history, with the further rows that make them add up."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.explain.diagnostics import contributions, seasonal_parts

AVERAGED = 4  # periods in the moving average of the weights
BANDS = ["lower", "upper", "path_lower", "path_upper"]
BASE, SEASON, UNEXPLAINED = "base", "season", "unexplained"


class Bars(NamedTuple):
    """A batch as it is drawn. The arrays are forecasts × periods."""

    periods: list[str]
    weights: np.ndarray
    contributions: np.ndarray


@dataclass(frozen=True, eq=False)
class Batch:
    """Forecasts that learned from the same outcomes: `weights` is forecasts × periods.

    A forecast is `scale` × (weights @ outcomes + `unexplained`) + `added`. In a combination,
    `unweighted` is the share of the members without weights, over that of the rest.
    """

    forecasts: list[dict[str, Any]]
    periods: list[str]
    outcomes: np.ndarray
    weights: np.ndarray
    seasons: int = 1
    on_months: bool = False  # of a forecast by quarters, whose bars are therefore sums

    def _column(self, name: str) -> np.ndarray:
        return np.array([forecast.get(name, 0.0) for forecast in self.forecasts])

    @cached_property
    def adjusted(self) -> np.ndarray:
        """The outcomes without their seasons."""
        return self.outcomes - seasonal_parts(self.outcomes, self.outcomes, self.seasons)

    @cached_property
    def seasonal(self) -> np.ndarray:
        """The season's part of each forecast. This and all below are on the reported scale."""
        return self._column("scale") * (self.weights @ (self.outcomes - self.adjusted))

    @cached_property
    def contributions(self) -> np.ndarray:
        """w(y − ȳ)."""
        return self._column("scale")[:, None] * contributions(self.weights, self.adjusted)

    @cached_property
    def stand_ins(self) -> np.ndarray:
        """What equal weights would give in place of the members that have none."""
        even = self._column("scale") * self.adjusted.mean() * self.weights.sum(axis=1)
        return (even + self.seasonal) * self._column("unweighted")

    @cached_property
    def starts(self) -> np.ndarray:
        """What each forecast would be if its weight were spread evenly."""
        return self.ends - self.contributions.sum(axis=1)

    @cached_property
    def ends(self) -> np.ndarray:
        """Where each path ends: at the forecast, less the `departures`."""
        weighted = self._column("scale") * (self.weights @ self.outcomes)
        return weighted + self._column("added") + self.stand_ins

    @cached_property
    def departures(self) -> np.ndarray:
        """How far the members without weights take each forecast from what equal weights give."""
        return self._column("scale") * self._column("unexplained") - self.stand_ins

    @cached_property
    def bars(self) -> Bars:
        if not self.on_months:
            return Bars(self.periods, self.weights, self.contributions)
        quarters, firsts = np.unique([*map(quarter_of, self.periods)], return_index=True)
        sums = (
            np.add.reduceat(part, firsts, axis=1) for part in (self.weights, self.contributions)
        )
        return Bars(quarters.tolist(), *sums)

    @property
    def averaged(self) -> int:
        return 3 * AVERAGED if self.on_months else AVERAGED

    def further_rows(self, index: int) -> list[dict[str, Any]]:
        """What one forecast holds besides history. Only the unexplained part extends its path."""
        return [
            row
            | {"path": self.ends[index] + self.departures[index] * (row["period"] == UNEXPLAINED)}
            for row in further_rows(self.forecasts[index], self.seasonal[index])
        ]

    def frame(self, bands: pd.DataFrame | None = None, index: int = 0) -> pd.DataFrame:
        """One forecast's rows, which multiply out to it. `weights.js` mirrors this."""
        rows = pd.DataFrame(
            {
                "period": self.periods,
                "weight": self.weights[index],
                "outcome": self.forecasts[index]["scale"] * self.adjusted,
                "average": moving_average(self.weights[[index]], self.averaged)[0],
                "path": self.starts[index] + self.contributions[index].cumsum(),
            }
        )
        if further := self.further_rows(index):
            rows = pd.concat([rows, pd.DataFrame(further)], ignore_index=True)
        if bands is None or bands.empty:
            return rows
        return rows.merge(bands[["period", *BANDS]], how="left")


@dataclass(frozen=True, eq=False, kw_only=True)
class OverQuarters(Batch):
    """One figure that sums quarters. They may differ in their history, so each keeps its mean."""

    parts: np.ndarray
    stand_in: float

    @cached_property
    def contributions(self) -> np.ndarray:
        return self.parts

    @cached_property
    def stand_ins(self) -> np.ndarray:
        return np.array([self.stand_in])


def further_rows(forecast: Mapping[str, Any], seasonal: float = 0.0) -> list[dict[str, Any]]:
    """The parts of a forecast that are no past outcome. Each counts in full."""
    parts = {
        forecast.get("base", BASE): forecast["added"],
        SEASON: seasonal,
        UNEXPLAINED: forecast["scale"] * forecast["unexplained"],
    }
    return [
        {"period": name, "weight": 1.0, "outcome": part} for name, part in parts.items() if part
    ]


def moving_average(weights: np.ndarray, periods: int = AVERAGED) -> np.ndarray:
    """The mean weight over each period and those before it, where there are enough."""
    totals = np.cumsum(np.pad(weights, ((0, 0), (1, 0))), axis=1)
    averages = np.full(weights.shape, np.nan)
    averages[:, periods - 1 :] = (totals[:, periods:] - totals[:, :-periods]) / periods
    return averages


@cache
def quarter_of(period: str) -> str:
    return period if "Q" in period else f"{period[:4]}Q{(int(period[5:]) + 2) // 3}"
