"""Why the forecast of a quarter changed between two months.

The earlier forecast becomes the later one in four steps, each of which changes one thing:

1. revision: the old fit reads today's values of the periods that it read then;
2. release: it gets each series' new periods, one series at a time;
3. re-estimation: today's fit, for today's month, takes its place;
4. combination: today's weights on the members take the place of the old ones.

In a forest, what one release does depends on which others are out. So the series are added in the
dataset's order and again in reverse, and each gets the mean of its two impacts. Two series
that matter only together then share their impact equally, and the impacts still add up exactly.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.estimator import Estimator
from macrolens.models.outlook.jobs import FittedEstimator
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.work import MACHINE_FAULTS, reason

RELEASE, REVISION, REESTIMATION, COMBINATION = "release", "revision", "reestimation", "combination"
COLUMNS = ["model", "target", "quarter", "cause", "series", "impact"]


class Releases:
    """The information sets on the way from one month's to a later one's."""

    def __init__(self, old: InformationSet, new: InformationSet) -> None:
        self.old, self.new = old, new
        before: dict[str, pd.DataFrame] = {}
        after: dict[str, pd.DataFrame] = {}
        self.changed: list[str] = []
        for frequency, then in old.levels.items():
            now = new.levels.get(frequency, then.iloc[:, :0])
            periods = pd.period_range(
                min(then.index[0], now.index[0]), max(then.index[-1], now.index[-1])
            )
            then, now = then.reindex(periods), now.reindex(periods, columns=then.columns)
            # Earlier periods that a publisher has added count as a revision.
            revised = now.where(then.bfill().notna())
            # A series that has been dropped or cut short stays as it was, until its own turn.
            shorter = (then.bfill().notna() & now.bfill().isna()).any()
            revised.loc[:, shorter] = then.loc[:, shorter]
            before[frequency], after[frequency] = revised, now
            same = (revised == now) | (revised.isna() & now.isna())
            self.changed += then.columns[~same.all()].tolist()
        self.revised = replace(old, levels=before)
        # Today's month, before any release and after them all.
        self.before = replace(self.revised, as_of=new.as_of) if self.changed else new
        self.after = replace(old, as_of=new.as_of, levels=after)


def member_news(estimator: Estimator, releases: Releases, by_series: bool) -> pd.DataFrame:
    """The first two steps for one old fit, by target and quarter."""
    used = set(estimator.series_used()) if by_series else set()
    turns = [name for name in releases.changed if name in used]
    steps = [releases.old, releases.revised, releases.before, releases.new]
    paths, tables, count = estimator.forecast_many(steps, weights=False), [], max(len(turns), 1)
    if turns:
        paths += estimator.forecast_in_turn(releases.before, releases.after, turns)
        paths += estimator.forecast_in_turn(releases.before, releases.after, turns[::-1])
    else:  # all the releases are one step
        paths += paths[2:] * 2
    for target in (each for each in paths[0] if all(each in it for it in paths)):
        values = pd.concat([it[target].forecast for it in paths], axis=1).dropna()
        path = values.to_numpy()
        forwards, backwards = map(np.diff, np.hsplit(path[:, len(steps) :], 2))
        impacts = np.column_stack([path[:, 1] - path[:, 0], (forwards + backwards[:, ::-1]) / 2])
        names: list[str | None] = [*turns] or [None]
        columns = {
            "target": target,
            "quarter": values.index.asi8.repeat(1 + count),
            "cause": [REVISION, *[RELEASE] * count] * len(path),
            "series": pd.array([None, *names] * len(path), dtype="str"),
            "impact": impacts.ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS[1:])


@dataclass(frozen=True)
class NewsJob:
    """All models share one job, since most of the work is to prepare the data of each step."""

    fitted: Mapping[str, FittedEstimator]  # by model, as of the old month
    old: MonthlyData
    new: MonthlyData
    by_series: bool = True

    @property
    def label(self) -> str:
        return f"news from {self.old.as_of} to {self.new.as_of}"

    @property
    def cost(self) -> float:
        return len(self.fitted) * (1.0 if self.by_series else 0.1)

    @property
    def modules(self) -> list[str]:
        return [__name__, *(module for each in self.fitted.values() for module in each.modules)]

    @property
    def identity(self) -> str:
        fits = {model: each.identity for model, each in self.fitted.items()}
        return repr(
            (fits, self.old.information.digest, self.new.information.digest, self.by_series)
        )

    def run(self) -> dict[str, Any]:
        releases, tables, failures = Releases(self.old.information, self.new.information), [], []
        for model, fitted in self.fitted.items():
            try:
                table = member_news(fitted.load(), releases, self.by_series)
                tables += [table.assign(model=model)] if len(table) else []
            except MACHINE_FAULTS:
                raise
            except Exception as error:
                failures.append(
                    f"The {self.label} cannot be split for {model}, or for a combination that "
                    f"rests on it: {reason(error)}"
                )
        news = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
        return {"news": news[COLUMNS], "failures": failures}
