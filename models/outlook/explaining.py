"""The effects of indicators on one month's forecasts, from the estimator that made them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_series import Effects
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.data.columns import group_of
from macrolens.models.nowcast.estimator import PathEffects
from macrolens.models.outlook.jobs import FittedEstimator
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.work import MACHINE_FAULTS, reason


class QuarterReading(NamedTuple):
    """What explains one target's forecast of one quarter. Periods are given by their ordinals."""

    fitted: float
    effects: dict[str, Effects]  # by what moves
    draws: pd.DataFrame | None  # of the weights: draws × the target's history
    by_period: pd.DataFrame


@dataclass(frozen=True)
class EffectsJob:
    label: str
    fitted: FittedEstimator
    month: MonthlyData
    by: tuple[str, ...]
    bootstrap: int
    cost: float = 3.0

    @property
    def modules(self) -> list[str]:
        return [__name__, *self.fitted.modules]

    @property
    def identity(self) -> str:
        return repr((self.fitted.identity, self.month.information.digest, self.by, self.bootstrap))

    def run(self) -> dict[str, Any]:
        """A section for each target, with a reading for each quarter."""
        empty: dict[str, Any] = {f"target {name}": {} for name in self.fitted.specification.targets}
        try:
            return empty | self._readings() | {"failures": []}
        except MACHINE_FAULTS:
            raise
        except Exception as error:
            return empty | {"failures": [reason(error)]}

    def _readings(self) -> dict[str, dict[int, QuarterReading]]:
        estimator, information = self.fitted.load(), self.month.information
        moved = {"series" if by == "group" else by for by in self.by}
        effects = {by: estimator.effects(information, by) for by in moved}
        if "group" in self.by:
            series = effects["series"].items()
            effects["group"] = {name: _by_group(each, information.groups) for name, each in series}
        draws = estimator.weight_draws(information, self.bootstrap)
        tables: dict[str, list[pd.DataFrame]] = getattr(
            estimator, "by_period", lambda information: {}
        )(information)
        return {
            f"target {target}": {
                quarter: QuarterReading(
                    path.forecast.iloc[step],
                    {by: _at(effects[by][target], step) for by in self.by if target in effects[by]},
                    pd.DataFrame(draws[target][:, step], columns=path.history.index.asi8)
                    if target in draws
                    else None,
                    tables[target][step] if target in tables else pd.DataFrame(),
                )
                for step, quarter in enumerate(path.forecast.index.asi8.tolist())
            }
            for target, path in estimator.forecast(information).items()
        }


def _by_group(series: PathEffects, groups: Mapping[str, str]) -> PathEffects:
    """The sum of each group's effects. A group has no value of its own."""
    members = pd.get_dummies([group_of(name, groups) for name in series.value], dtype=float)
    value = pd.DataFrame(np.nan, series.value.index, members.columns)
    return PathEffects(series.effect @ members.to_numpy(), value, pd.Series(np.nan, value.columns))


def _at(effects: PathEffects, step: int) -> Effects:
    value = effects.value.set_axis(effects.value.index.asi8)
    return Effects(
        pd.DataFrame(effects.effect[step], value.index, value.columns), value, effects.current
    )


def add_effects(
    forecasts: ForecastSet, model: str, origin: int, readings: Mapping[int, QuarterReading]
) -> None:
    series, first = forecasts.series[model], forecasts.first.ordinal
    reading, row = readings.get(first + origin + forecasts.horizon), forecasts.row(origin)
    if reading is None or np.isnan(series.fitted[row]):
        return
    for by, (effect, value, current) in reading.effects.items():
        rows = effect.index - first
        series.effects[origin, by] = Effects(effect.set_axis(rows), value.set_axis(rows), current)
    if origin not in forecasts.explained:
        return
    series.by_period[origin] = reading.by_period.set_axis(reading.by_period.index - first)
    if reading.draws is not None:
        draws = reading.draws.reindex(columns=forecasts.history.asi8).to_numpy()
        used = ~np.isnan(series.weights[row]) | (np.nan_to_num(draws) != 0).any(axis=0)
        series.draws[origin] = np.where(used, draws, np.nan)
