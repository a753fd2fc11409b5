"""How each month's forecasts move when a series, or a group, is held at its usual value."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.outlook.jobs import FittedEstimator
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.work import MACHINE_FAULTS, reason

Moves = dict[tuple[str, int], pd.DataFrame]  # by what moves and by origin: quarters × names


@dataclass(frozen=True)
class ImportanceJob:
    label: str
    fitted: FittedEstimator
    months: tuple[MonthlyData, ...]
    cost: float = 3.0

    @property
    def modules(self) -> list[str]:
        return [__name__, *self.fitted.modules]

    @property
    def identity(self) -> str:
        digests = [each.information.digest for each in self.months]
        return repr(("importance", self.fitted.identity, digests))

    def run(self) -> dict[str, Any]:
        moves: dict[str, Moves] = {f"target {it}": {} for it in self.fitted.specification.targets}
        try:
            estimator, informations = self.fitted.load(), [each.information for each in self.months]
            for by in ("series", "group"):
                for at, found in zip(informations, estimator.zeroed(informations, by), strict=True):
                    for target, table in found.items():
                        moves[f"target {target}"][by, at.origin.ordinal] = table
        except MACHINE_FAULTS:
            raise
        except Exception as error:
            return {**moves, "failures": [reason(error)]}
        return {**moves, "failures": []}


def add_moves(forecasts: ForecastSet, model: str, moves: Moves) -> None:
    zeroed = forecasts.series[model].zeroed
    for (by, origin), table in moves.items():
        row = table[table.index.asi8 == origin + forecasts.horizon]
        row = row.set_axis([origin - forecasts.first.ordinal] * len(row))
        # A series that one fit does not read moves nothing there.
        zeroed[by] = pd.concat([zeroed.get(by), row]).fillna(0.0)
