"""Every month's forecasts, combined and put in the measures that a committee reads."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from macrolens.models.backtest.combining import add_combinations
from macrolens.models.backtest.forecast_series import ForecastSeries
from macrolens.models.backtest.forecast_set import ForecastSet, positions
from macrolens.models.outlook import measures
from macrolens.models.outlook.plan import OutlookPlan
from macrolens.models.work import JobStore


@dataclass
class MonthlyForecasts:
    """One target's forecasts in its first window. Arrays are months × quarters, as in the plan."""

    plan: OutlookPlan
    target: str
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)  # by model, measure `quarter`
    shares: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # by rule and member

    @property
    def window(self) -> str:
        return self.plan.study.windows_of(self.target)[0]

    def _blank(self) -> np.ndarray:
        return np.full((len(self.plan.as_of), len(self.plan.periods)), np.nan)

    @classmethod
    def from_jobs(cls, plan: OutlookPlan, target: str, store: JobStore) -> "MonthlyForecasts":
        found = cls(plan, target)
        for model in (each for each in plan.study.models_of(target) if plan.covers(each, target)):
            values = found.forecasts[model] = found._blank()
            paths, failed = (
                plan.section(model, found.window, s, store) for s in ("paths", "failed")
            )
            for row, as_of in enumerate(plan.as_of):
                if (path := paths.get((as_of, target))) and as_of not in failed:
                    first = path.first - plan.first.ordinal
                    values[row, first : first + len(path.forecast)] = path.forecast
        return found

    @classmethod
    def from_table(cls, plan: OutlookPlan, target: str, table: pd.DataFrame) -> "MonthlyForecasts":
        """From rows of `paths` in the measure `quarter`."""
        found = cls(plan, target)
        for model, rows in table.groupby("model", sort=False) if len(table) else ():
            months = np.searchsorted(
                plan.as_of.asi8, positions(plan.as_of[0], rows["as_of"]) + plan.as_of[0].ordinal
            )
            found.forecasts[str(model)] = values = found._blank()
            values[months, positions(plan.first, rows["period"])] = rows["forecast"]
        return found

    def combine(self, add_outside: Callable[[ForecastSet], None]) -> None:
        """Each month of the quarter learns its own weights, since it knows more or less."""
        plan, models = (
            self.plan,
            [each for each in self.forecasts if each in self.plan.study.models],
        )
        study, target = plan.study, self.target
        own = {model: self.forecasts[model] for model in models}
        self.forecasts = {model: self._blank() for model in models}
        horizons = [*plan.backcasts(target), *range(1, max(study.horizons_of(target)) + 1)]
        for horizon, phase in ((h, each) for h in horizons for each in range(3)):
            if not len(rows := plan.rows(target, horizon, self.window, phase)):
                continue
            forecasts = plan.forecast_set(target, horizon, self.window, phase)
            cells = rows, forecasts.origins + horizon
            for model in (each for each in plan.models_of(forecasts) if each in own):
                forecasts.series[model] = ForecastSeries.outside(
                    forecasts.origins, 1, own[model][cells]
                )
            add_outside(forecasts)
            for rule, played in add_combinations(forecasts, study.rules).items():
                by_member = self.shares.setdefault(rule, {})
                for member, share in played.weights.loc[forecasts.origins].items():
                    by_member.setdefault(member, self._blank())[cells] = share
            for name, series in forecasts.series.items():
                self.forecasts.setdefault(name, self._blank())[cells] = series.fitted

    def outturns(self, measure: str) -> np.ndarray:
        """Per quarter, the first release."""
        actual = measures.first_release(self.plan.published[self.target].figures(measure))[0]
        if measure == measures.QUARTER:
            return self.plan.scored_on(self.target, np.arange(len(actual)), actual)
        return actual

    def measured(self, model: str) -> dict[str, np.ndarray]:
        """A model's path in each measure. A period that was out in full has no forecast."""
        published, forecasts = self.plan.published[self.target], self.forecasts[model]
        levels = measures.extended(published.levels, forecasts, published.quantity)
        return {
            measure: forecasts
            if measure == measures.QUARTER
            else np.where(
                np.isnan(forecasts), np.nan, measures.measured(levels, published.quantity, measure)
            )
            for measure in measures.measures_of(published.quantity)
        }

    def table(self, measured: bool = True) -> pd.DataFrame:
        """The rows of `paths`; or with `measured` false, just those of the measure `quarter`."""
        every = measures.measures_of(self.plan.quantities[self.target])
        actual = {measure: self.outturns(measure) for measure in every}
        months, parts = self.plan.as_of.astype(str), []
        for model, forecasts in self.forecasts.items():
            found = self.measured(model) if measured else {measures.QUARTER: forecasts}
            for measure, values in found.items():
                rows, quarters = np.nonzero(np.isfinite(values))
                columns = {
                    "target": self.target,
                    "model": model,
                    "measure": measure,
                    "as_of": months[rows],
                    "period": period_labels(self.plan.periods, measure)[quarters],
                    "horizon": quarters - self.plan.origins[rows],
                    "forecast": values[rows, quarters],
                    "actual": actual[measure][quarters],
                }
                parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def period_labels(periods: pd.PeriodIndex, measure: str) -> pd.Index:
    return (periods.year if measure == measures.YEAR else periods).astype(str)
