"""An outlook's target on the year, by calendar year or as a level, with its explanations.

Such a figure is a sum over quarters, so its weights, effects and news are sums too. What the
forecast quarters leave over comes from published quarters and from compounding.
"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from macrolens.models.outlook.measures import LEVEL, QUARTER, YEAR, YEAR_ON_YEAR
from macrolens.models.settings import COMBINED
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts.frames import FORECAST, records, where
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words

PUBLISHED = "published"  # the cause of whatever the forecast quarters do not account for
REVISION_PARTS = ["new_data", "revised_data", "reestimation", "combination"]
# What each quarter's growth counts for, from the figure's last quarter backwards.
_COUNTS = {YEAR_ON_YEAR: (1, 1, 1, 1), YEAR: (0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25)}
_HOW = {
    YEAR_ON_YEAR: "Growth on the year rests on four quarters' growth",
    YEAR: "A calendar year's growth rests on the growth of seven quarters",
    LEVEL: "The level is the last published quarter's, plus each later quarter's change",
}


@dataclass(frozen=True, eq=False)
class Measured(Target):
    """One model's newest forecasts. A figure's horizon is that of its last quarter."""

    _: KW_ONLY
    quarterly: Target
    model: str

    @classmethod
    def of(cls, target: Target, measure: str, model: str = COMBINED) -> "Measured":
        return cls(target.results, target.name, measure, quarterly=target, model=model)

    @cached_property
    def label(self) -> str:
        return projections.label(self.meta, self.name, self.measure)

    @cached_property
    def unit(self) -> str:
        return projections.unit(self.meta, self.name, self.measure)

    @cached_property
    def decimals(self) -> int:
        return projections.decimals(self._months["forecast"], self.measure)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            make = {
                "forecasts": self._forecasts,
                "episodes": lambda: self._mean(name, ["episode"], ["weight", "contribution"]),
                "effect_summary": lambda: self._mean(name, ["by", "name"], ["mean_effect"]),
                "revisions": self._revisions,
                "news": self._news,
            }
            self._tables[name] = make.get(name, pd.DataFrame)()
        return self._tables[name]

    def read(self, name: str, /, **equals: Any) -> pd.DataFrame:
        if name in ("paths", "quantiles"):
            return super().read(name, **equals)
        return where(self.table(name), **equals)

    @cached_property
    def _months(self) -> pd.DataFrame:
        """The forecasts of today's figures, as of each month."""
        rows = self.read("paths", measure=self.measure, model=self.model)
        return rows[rows["period"].isin(where(rows, as_of=self.meta["as_of"])["period"])]

    @cached_property
    def _counts(self) -> pd.DataFrame:
        """`period, quarter, count`: what a quarter's forecast counts for in each figure."""
        rate = 4 if self.setting("targets", self.name, "annualise") else 1
        rows = []
        for period in self._months["period"].unique():
            last = pd.Period(period).asfreq("Q", "end")
            # A level counts every quarter that any of the months had to forecast.
            counts = _COUNTS.get(self.measure) or (1,) * 40
            rows += [(period, str(last - back), it / rate) for back, it in enumerate(counts)]
        return pd.DataFrame(rows, columns=["period", "quarter", "count"])

    @cached_property
    def terms(self) -> pd.DataFrame:
        """Each figure's forecast quarters, with their `share` of its weights and effects."""
        names = {"period": "quarter", "horizon": "quarter_horizon"}
        own = self.quarterly.newest.rename(columns=names)
        figures = where(self._months, as_of=self.meta["as_of"])[["model", "period", "horizon"]]
        rows = figures.merge(self._counts).merge(own)
        parts = rows["count"] * rows["scale"]
        return rows.assign(share=parts / parts.groupby([*map(rows.get, FORECAST)]).transform("sum"))

    def _forecasts(self) -> pd.DataFrame:
        terms = self.terms
        terms = terms.assign(
            explained=terms["count"] * (terms["forecast"] - terms["added"]),
            unexplained=terms["share"] * terms["unexplained"],
            scale=terms["count"] * terms["scale"],
        )
        rows = terms.groupby([*FORECAST, "period", "as_of"], as_index=False)
        rows = rows[["explained", "unexplained", "scale"]].sum().merge(self._months)
        bases = [self._base(period) for period in rows["period"]]
        return rows.assign(added=rows["forecast"] - rows.pop("explained"), base=bases)

    def _base(self, period: str) -> str:
        """What the part of a figure is that its forecast quarters leave over."""
        if self.measure == LEVEL:
            return "last published level"
        all_forecast = (self.terms["period"] == period).sum() == len(_COUNTS[self.measure])
        return "compounding" if all_forecast else "published quarters and compounding"

    def usual_change(self, quarter: str) -> float:
        """The mean of the published changes on the quarter, in the same season if it has any."""
        rows = self.quarterly.read("published", measure=QUARTER)
        return rows[rows["period"].str.endswith(quarter[4:]) | (self.seasons == 1)]["value"].mean()

    def _mean(self, table: str, by: list[str], values: list[str]) -> pd.DataFrame:
        """The quarters' rows of a table, averaged by their shares."""
        stored = self.quarterly.read(table, model=self.model, origin=self.terms["origin"].iloc[0])
        if stored.empty:
            return stored
        stored = stored.rename(columns={"horizon": "quarter_horizon"})
        rows = self.terms[[*FORECAST, "quarter_horizon", "share"]].merge(stored)
        rows[values] = rows[values].mul(rows["share"], axis=0)
        return rows.groupby([*FORECAST, *by], as_index=False, sort=False)[values].sum()

    def _summed(self, stored: pd.DataFrame, by: list[str], values: list[str]) -> pd.DataFrame:
        """Changes in the quarters' forecasts, as changes in each figure that both months had."""
        rows = where(stored, model=self.model).rename(columns={"period": "quarter"})
        rows = rows.merge(self._counts)
        rows[values] = rows[values].mul(rows["count"], axis=0)
        keys = ["model", "period", "as_of", "previous_as_of", *by]
        rows = rows.groupby(keys, as_index=False, sort=False, dropna=False)[values].sum()
        now = self._months[["model", "period", "as_of", "forecast"]]
        then = now.rename(columns={"as_of": "previous_as_of", "forecast": "previous"})
        return rows.merge(now).merge(then)

    def _revisions(self) -> pd.DataFrame:
        stored = self.quarterly.table("revisions")
        if stored.empty:
            return stored
        rows = self._summed(stored.assign(as_of=self.meta["as_of"]), [], REVISION_PARTS)
        rows[PUBLISHED] = rows["forecast"] - rows["previous"] - rows[REVISION_PARTS].sum(axis=1)
        return rows.merge(self.forecasts[[*FORECAST, "period"]])

    def _news(self) -> pd.DataFrame:
        stored = self.quarterly.table("news")
        if stored.empty:
            return stored
        stored = stored if "model" in stored else stored.assign(model=COMBINED)
        rows = self._summed(stored, ["cause", "series"], ["impact"])
        keys = ["model", "period", "as_of", "previous_as_of", "forecast", "previous"]
        rest = rows.groupby(keys, as_index=False)["impact"].sum()
        rest["impact"] = rest["forecast"] - rest["previous"] - rest["impact"]
        rest["cause"] = PUBLISHED
        return pd.concat([rows, rest], ignore_index=True).drop(columns=["forecast", "previous"])

    def arithmetic(self, period: str) -> str:
        """The quarters that a figure rests on, in words."""
        own = sorted(records(where(self.terms, period=period)), key=lambda row: row["quarter"])
        parts = (f"{row['quarter']} ({self.quarterly.number(row['forecast'])})" for row in own)
        total = sum(row["count"] * row["forecast"] for row in own)
        rest = "is that last level" if self.measure == LEVEL else f"comes from {self._base(period)}"
        return (
            f"{_HOW[self.measure]}. The forecast for {words.listed(parts)} accounts for "
            f"{self.change(total)}, and the rest {rest}."
        )


def in_measure(target: Target, measure: str, model: str) -> Target:
    return target if measure == QUARTER else Measured.of(target, measure, model)
