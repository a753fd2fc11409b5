"""The members' news, carried through to the combination: the tables `news` and `revisions`."""

import numpy as np
import pandas as pd

from macrolens.models.outlook.news import COMBINATION, REESTIMATION, RELEASE, REVISION, NewsJob
from macrolens.models.outlook.paths import MonthlyForecasts
from macrolens.models.outlook.plan import OutlookPlan
from macrolens.models.work import JobStore

Impacts = dict[tuple[str, str | None], float]  # by cause and series
_PARTS = {
    REVISION: "revised_data",
    RELEASE: "new_data",
    REESTIMATION: "reestimation",
    COMBINATION: "combination",
}


def news_job(
    plan: OutlookPlan, window: str, old: pd.Period, new: pd.Period, by_series: bool, store: JobStore
) -> NewsJob:
    fitted = {model: plan.fitted(model, window, old, store) for model in plan.study.models}
    served = {model: each for model, each in fitted.items() if each}
    return NewsJob(served, plan.month(old), plan.month(new), by_series)


class News:
    """One target's news between two months. `members` has a news job's rows for that target."""

    def __init__(
        self, monthly: MonthlyForecasts, members: pd.DataFrame, old: pd.Period, new: pd.Period
    ) -> None:
        self.monthly, self.plan, self.old, self.new = monthly, monthly.plan, old, new
        self.then, self.now = map(self.plan.as_of.get_loc, (old, new))
        self._members: dict[tuple[str, int], Impacts] = {}
        columns = members[["model", "quarter", "cause", "series", "impact"]] if len(members) else ()
        for model, quarter, cause, series, impact in np.array(columns, dtype=object):
            own = self._members.setdefault((model, quarter - self.plan.first.ordinal), {})
            own[cause, series if isinstance(series, str) else None] = impact

    def quarters(self, model: str) -> list[int]:
        """Those that both months forecast."""
        both = self.monthly.forecasts[model][[self.then, self.now]]
        return np.flatnonzero(np.isfinite(both).all(axis=0)).tolist()

    def impacts(self, model: str, quarter: int) -> Impacts | None:
        """They add up to the change in the forecast. None if a step could not be made."""
        before, after = self.monthly.forecasts[model][[self.then, self.now], quarter]
        if model in self.monthly.shares:
            found: Impacts = {}
            for member, shares in self.monthly.shares[model].items():
                if not (share := np.nan_to_num(shares[self.then, quarter])):
                    continue
                if (own := self.impacts(member, quarter)) is None:
                    return None
                found |= {key: found.get(key, 0.0) + share * it for key, it in own.items()}
            return found | {(COMBINATION, None): after - before - sum(found.values())}
        # A member that has no forecast today keeps its last one, until its weight is removed.
        if model in self.plan.study.outside:
            return {(RELEASE, model): np.nan_to_num(after - before)}
        if (own := self._members.get((model, quarter))) is None:
            return None if np.isfinite(after) else {}
        return own | {(REESTIMATION, None): np.nan_to_num(after - before - sum(own.values()))}

    def table(self, model: str) -> pd.DataFrame:
        rows = [
            (str(self.plan.periods[quarter]), cause, series, impact)
            for quarter in self.quarters(model)
            for (cause, series), impact in (self.impacts(model, quarter) or {}).items()
            if impact or cause != RELEASE
        ]
        table = pd.DataFrame(rows, columns=["period", "cause", "series", "impact"])
        table.insert(0, "target", self.monthly.target)
        table.insert(2, "as_of", str(self.new))
        table.insert(3, "previous_as_of", str(self.old))
        return table.astype({"series": "str"})

    def revisions(self) -> pd.DataFrame:
        """A row for each model and horizon, with the releases of all series as one part."""
        plan, target, rows = self.plan, self.monthly.target, []
        then, now = plan.origins[[self.then, self.now]]
        horizons = plan.horizons_of(target)
        for model, forecasts in self.monthly.forecasts.items():
            for quarter in (each for each in self.quarters(model) if each - now in horizons):
                if (impacts := self.impacts(model, quarter)) is None:
                    continue
                keys = {"target": target, "model": model, "horizon": quarter - now}
                periods = {"origin": now, "period": quarter, "previous_origin": then}
                parts = {
                    part: float(sum(it for (own, _), it in impacts.items() if own == cause))
                    for cause, part in _PARTS.items()
                }
                rows.append(
                    keys
                    | {"window": self.monthly.window}
                    | {name: str(plan.periods[each]) for name, each in periods.items()}
                    | {"previous": forecasts[self.then, quarter]}
                    | {"forecast": forecasts[self.now, quarter]}
                    | parts
                    | {"previous_as_of": str(self.old)}
                )
        return pd.DataFrame(rows)
