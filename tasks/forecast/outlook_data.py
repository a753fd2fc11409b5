"""What an outlook reads from the warehouse: the data of each month of its backtest."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError, unknown
from macrolens.models.limits import MOST_BACKTEST_YEARS
from macrolens.models.outlook import measures
from macrolens.models.outlook.plan import OutlookPlan, first_month, quarter
from macrolens.models.outlook.releases import MonthlyData, standing_for
from macrolens.models.outlook.stages import compared_months
from macrolens.models.settings import PER_YEAR
from macrolens.tasks.forecast import missing_values
from macrolens.tasks.forecast.data import ForecastData
from macrolens.tasks.readers.tables.triangle import LAYOUTS as TRIANGLES
from macrolens.tasks.store import information, snapshots
from macrolens.tasks.store.succession import OLDER_PERIODS
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace

SAMPLE = "sample"
LATEST_MONTHS = 15  # a target that is later than this counts as discontinued


class Vintages:
    """One dataset's vintages, by the month that each is as of. They are read when needed."""

    def __init__(self, data: "OutlookData", dataset: str, series: Sequence[str] | None) -> None:
        self.data, self.dataset, self.series = data, dataset, series
        stored = [each.vintage for each in data.choice.sources if each.dataset == dataset]
        undated = snapshots.undated(data.workspace, dataset)
        self._read: dict[str, InformationSet] = {}
        self.read([each for each in stored if each in undated])
        files = snapshots.list_snapshots(data.workspace, dataset)
        for name, table in self._read.items():
            held = [cell for file in snapshots.in_force(files, name) for cell in file.held]
            month = month_after(table, data.target_series, data.excluded, held)
            self._read[name] = replace(table, as_of=month)
        imported = {name: file.sequence for file in files for name in file.vintages}
        dates: dict[pd.Period, str] = {}
        for name in stored:
            month = self._read[name].as_of if name in undated else pd.Period(name)
            for later, other in list(dates.items()):
                if later > month and self._replaces(name, other, imported[name] > imported[other]):
                    del dates[later]
            dates[month] = name  # an import with no new month takes the place of the one before
        stored = list(dates.values())
        # A triangle has every release, so a month between two of them knew just the earlier one.
        releases = {name for file in files if file.layout in TRIANGLES for name in file.triangle}
        for name, following in pairwise(sorted(releases.intersection(stored))):
            dates = dict.fromkeys(pd.period_range(name, following, freq="M")[:-1], name) | dates
        self.months = sorted(dates)
        self.names = [dates[month] for month in self.months]

    def _replaces(self, name: str, other: str, came_later: bool) -> bool:
        """Whether an undated table prevails over an earlier vintage that is as of a later month.

        That one may run a little further, as when its wrong last row has been removed.
        """
        table, replaced = self.read([name, other])
        ahead = (month_after(replaced, self.data.target_series, self.data.excluded) - table.as_of).n
        if replaces := ahead <= came_later * OLDER_PERIODS * 12 // PER_YEAR[table.finest]:
            self.data.notes.append(
                f"In {self.dataset}, the import of {name} replaces the vintage {other}."
            )
        return replaces

    def read(self, names: Sequence[str]) -> list[InformationSet]:
        lacking, data = sorted(set(names) - set(self._read)), self.data
        found = information.read(
            data.workspace,
            self.dataset,
            lacking,
            country=data.study.data.country,
            series=self.series,
        )
        own = data.study.data
        for name, each in zip(lacking, found, strict=True):
            codes = dict.fromkeys(each.frequencies, own.code) if own.code else {}
            self._read[name] = replace(each, codes={**codes, **each.codes, **own.codes})
        return [self._read[name] for name in names]


def month_after(
    table: InformationSet,
    targets: Sequence[str],
    excluded: Collection[str] = (),
    held: Sequence[snapshots.Cell] = (),
) -> pd.Period:
    """The month of a table with no vintage: that after its targets' last value, or most series'."""
    lags = {k: lag for k, lag in table.lags.items() if k in targets or k not in excluded}
    if not lags:
        return table.as_of
    for cell in held:  # a slip that is left out still shows how far the table had got
        if cell.series in lags:
            waited = (table.as_of - pd.Period(cell.period).asfreq("M", "end")).n
            lags[cell.series] = min(lags[cell.series], waited)
    # A series that runs on for over a year after the targets holds projections.
    newest = min((lags[name] for name in targets if name in lags), default=None)
    lags = {name: lag for name, lag in lags.items() if newest is None or lag >= newest - 12}
    frequency = min(table.frequencies[name] for name in lags)
    finest = [name for name in lags if table.frequencies[name] == frequency]
    own = [lags[name] for name in finest if name in targets]
    usual = sorted(lags[name] for name in finest)[len(finest) // 2]
    # A quarterly target that is later than its indicators gets a backcast from them.
    lag = min(own) if own and frequency == "M" else min([usual, *own])
    return table.as_of - lag + 1


class OutlookData(ForecastData):
    plan: OutlookPlan

    def __init__(self, workspace: Workspace, choice: Choice) -> None:
        super().__init__(workspace, choice)
        study = self.study
        self.target_series = list(dict.fromkeys(each.series for each in study.targets.values()))
        self.excluded = study.features.exclude
        self.notes: list[str] = []
        self.main = Vintages(self, choice.datasets[0], None)
        months = self._months()
        used = [self.main.names[standing_for(each, [self.main.months])[1]] for each in months]
        vintages = [[each] for each in self.main.read(used)]
        self.used = {self.main.dataset: used[-1]}  # the vintages behind the newest month
        self._check_series(vintages[-1][0])
        for series in dict.fromkeys([*self.target_series, *study.data.further_series]):
            if series not in vintages[-1][0].frequencies:
                for own, further in zip(vintages, self._supplement(series, months), strict=False):
                    own += [further] if series not in own[0].frequencies else []
        data, targets = study.data, frozenset(self.target_series)
        common = vintages[-1][0].frequencies if data.common_lag else ()
        lags = dict.fromkeys(common, data.common_lag) | data.lags
        growing = targets - {it.series for it in study.targets.values() if it.transform == "change"}
        found = [
            MonthlyData(month, tuple(own), lags, data.carry, targets, growing=growing)
            for month, own in zip(months, vintages, strict=True)
        ]
        self.study = self._with_current_targets(found[-1].information)
        self.plan = OutlookPlan(self.study, found, self.stored_outturns())

    def _months(self) -> list[pd.Period]:
        data, stored = self.study.data, self.main.months
        as_of = stored[-1]
        if data.as_of and pd.Period(data.as_of) > as_of:
            raise InputError(
                f"There is no outlook as of {data.as_of} yet: the newest vintage of "
                f"{self.main.dataset} is as of {as_of}. Get newer data with `macrolens fetch` or "
                "`macrolens import`, or name an earlier month."
            )
        limits = [pd.Period(data.as_of)] if data.as_of else []
        limits += [quarter(data.end).asfreq("M", "end") + 1] if data.end else []
        as_of, start = min([as_of, *limits]), first_month(self.study)
        if (as_of - start).n > 12 * MOST_BACKTEST_YEARS:
            raise InputError(
                f"The backtest starts in {start}, and its limit is {MOST_BACKTEST_YEARS} years. "
                "Move `first_origin` or `first_period` later."
            )
        months = [
            each for each in pd.period_range(start, as_of) if not data.replay or each in stored
        ]
        if not months:
            raise InputError(
                f"The backtest starts in {start}, but {self.main.dataset} has no vintage from then "
                f"to {as_of}. Move `first_origin`, or import other vintages."
            )
        return months

    def _check_series(self, newest: InformationSet) -> None:
        study, data = self.study, self.study.data
        known = [*newest.frequencies, *self.target_series, *data.further_series]
        for name in data.seasonal if isinstance(data.seasonal, list) else ():
            if name not in known:
                raise unknown("series", name, known)
        for features in map(study.features_of, study.models):
            for name in [*(features.series or []), *features.exclude]:
                if name not in known:
                    raise unknown("series", name, known)

    def _supplement(self, series: str, months: Sequence[pd.Period]) -> list[InformationSet]:
        """A series that the main dataset lacks, month by month. The sample is the last resort."""
        listed = [each for each in self.study.data.supplements if each in self.choice.datasets]
        offered = [Vintages(self, each, [series]) for each in listed if each != self.main.dataset]

        @cache
        def is_current(each: Vintages) -> bool:
            [newest] = each.read([each.names[standing_for(months[-1], [each.months])[1]]])
            late = newest.lags.get(series, np.inf) + (months[-1] - newest.as_of).n
            return late <= LATEST_MONTHS

        offered = [each for each in offered if is_current(each)]
        if not (offered := [each for each in offered if each.dataset != SAMPLE] or offered):
            return []
        chosen = [standing_for(month, [each.months for each in offered]) for month in months]
        for at, each in enumerate(offered):
            each.read([each.names[place] for dataset, place in chosen if dataset == at])
        self.used[offered[chosen[-1][0]].dataset] = offered[chosen[-1][0]].names[chosen[-1][1]]
        return [offered[at].read([offered[at].names[place]])[0] for at, place in chosen]

    def _with_current_targets(self, newest: InformationSet) -> ForecastStudy:
        targets, lags = {}, newest.lags
        for name, target in self.study.targets.items():
            if target.series not in lags:
                self.notes.append(f"The target {name} is left out: the data lack {target.series}.")
            elif lags[target.series] > LATEST_MONTHS:
                last = newest.series(target.series).index[-1]
                self.notes.append(f"The target {name} is left out: {target.series} ends in {last}.")
            else:
                targets[name] = target
        if not targets:
            if self.target_series[0] not in newest.frequencies:
                raise unknown("series", self.target_series[0], newest.frequencies)
            raise InputError(" ".join([*self.notes, "Import data that hold a current target."]))
        return self.study.model_copy(update={"targets": targets})

    def describe(self) -> dict[str, Any]:
        plan, newest = self.plan, self.plan.months[-1].information
        datasets = [self.load(name, vintage, None) for name, vintage in self.used.items()]
        meta = self.describe_with(datasets, str(newest.levels[newest.finest].index[-1]))
        notes = list(self.notes)
        for name, about in meta["targets"].items():
            published, levels = plan.published[name], newest.series(plan.quantities[name].series)
            about["measures"] = list(measures.measures_of(published.quantity))
            if plan.seasons[name] > 1:
                about["seasonal"] = True
                notes.append(
                    f"{levels.name} is seasonal. Its figures for a quarter are not adjusted, so "
                    "they swing with the season: compare a quarter with the same one a year before."
                )
            about |= {"frequency": published.frequency, "last_published": str(levels.index[-1])}
        names = list(newest.frequencies)
        meta["series"] = {
            name: {
                "group": newest.groups.get(name),
                "description": next(
                    (each.descriptions[name] for each in datasets if name in each.descriptions),
                    None,
                ),
                "code": newest.codes.get(name),
            }
            for name in names
        }
        revised = sum(each.information.revised for each in plan.months)
        meta |= {"as_of": str(newest.as_of), "months": len(plan.months), "revised_months": revised}
        for old, _, by_series in compared_months(plan):
            if not by_series:
                then = plan.month(old).information
                basis = "same data" if then.revised else "earlier vintage"
                meta["previous"] = {"basis": basis, "vintage": str(old), "origin": str(then.origin)}
        meta["caveats"] = [*notes, *self._caveats(), *meta["caveats"]]
        return meta

    def _caveats(self) -> list[str]:
        plan, caveats = self.plan, []
        published = plan.months[-1].published
        later = Counter(
            "the indicators" if each is month.vintages[0] else next(iter(each.frequencies), "")
            for month in plan.months
            for each in month.vintages
            if each.as_of > month.as_of and each.frequencies
        )
        if later:
            counts = " and ".join(f"for {name} in {count}" for name, count in later.items())
            caveats.append(
                "Revised data: where a month's own vintage is not stored, a later one stands in, "
                f"cut back by each series' publication lag. That is so {counts} of the "
                f"backtest's {len(plan.months)} months"
                + (f", including {published.as_of} itself." if published.revised else ".")
            )
        caveats += missing_values.of_outlook(plan)
        newer = [each.vintage for each in self.choice.sources if each.dataset == SAMPLE][-1:]
        listed = self.study.data.dataset
        if SAMPLE in listed and newer and newer[0] > self.main.names[-1]:
            caveats.append(
                f"The sample, of {newer[0]}, is newer than this workspace's {self.main.dataset}, "
                f"of {self.main.names[-1]}. `macrolens fetch` gets the latest data."
            )
        return caveats
