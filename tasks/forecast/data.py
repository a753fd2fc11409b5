"""What a forecast study reads from the workspace, and what study.json says of it."""

from functools import cached_property
from typing import Any

import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.plan import Plan
from macrolens.models.backtest.settings import ForecastStudy, Outside, Target
from macrolens.models.data import targets
from macrolens.models.data.panels import Panels, Vintage
from macrolens.models.errors import unknown
from macrolens.tasks.forecast.judgement import read_judgement
from macrolens.tasks.results.provenance import describe_data
from macrolens.tasks.store.dataset import Dataset, load
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace


class StudyData:
    def __init__(self, workspace: Workspace, choice: Choice) -> None:
        assert isinstance(choice.study, ForecastStudy)
        self.workspace, self.choice, self.study = workspace, choice, choice.study
        main, *others = choice.datasets
        vintages = []
        for source in dict.fromkeys(each for each in choice.sources if each.dataset == main):
            self.dataset = self._load(main, source.vintage)
            vintages.append(self.as_vintage(self.dataset))
        self.others = {main: self.dataset} | {name: self._load(name) for name in others}
        panels = Panels(self.study, vintages if self.study.data.replay else vintages[:1])
        outturns = {
            name: found
            for name, target in self.study.targets.items()
            if (stored := target.outturns)
            and (found := self._series(stored.dataset, stored.series)) is not None
        }
        self.plan = Plan(panels, outturns)

    def _load(self, dataset: str, vintage: str | None = None) -> Dataset:
        return load(self.workspace, dataset, vintage, self.study.data.frequency)

    def as_vintage(self, dataset: Dataset) -> Vintage:
        levels = dataset.panel(self.study.data.country)
        return Vintage(dataset.vintage, levels, dataset.codes, dataset.groups)

    def _series(self, dataset: str, name: str) -> pd.Series | None:
        """A series of another dataset; None if the workspace lacks that dataset."""
        if dataset not in self.others:
            return None
        panel = self.others[dataset].panel(self.study.data.country)
        if name not in panel:
            raise unknown(f"{dataset} series", name, panel.columns)
        return panel[name]

    def add_outside(self, forecasts: ForecastSet) -> None:
        for name, outside in self.study.outside.items():
            if (reported := self._outside(outside, forecasts)) is not None:
                forecasts.add_outside(name, reported)

    @cached_property
    def _judgement(self) -> dict[str, pd.DataFrame]:
        root = self.workspace.root
        return {path: read_judgement(root / path, self.study) for path in self.study.files()}

    def _outside(self, outside: Outside, forecasts: ForecastSet) -> pd.Series | None:
        if outside.file:
            rows = self._judgement[outside.file]
            rows = rows[
                (rows["target"] == forecasts.target) & (rows["horizon"] == forecasts.horizon)
            ]
            origins = [self.plan.panels.position(each) for each in rows["origin"]]
            return pd.Series(rows["forecast"].to_numpy(), origins, dtype=float)
        name = outside.series.get(forecasts.target, {}).get(forecasts.horizon)
        series = self._series(outside.dataset or "", name) if name else None
        if series is None:
            return None
        return series.set_axis(series.index.asi8 - forecasts.first.ordinal - outside.dated)

    def describe(self) -> dict[str, Any]:
        study, panels, dataset = self.study, self.plan.panels, self.dataset
        codes = panels.codes(len(panels.vintages) - 1)
        last = {name: each.observations["period"].max() for name, each in self.others.items()}
        last[dataset.name] = str(panels.index[panels.last_origin] - study.data.lag)
        return {
            "frequency": study.data.frequency,
            "benchmark": study.benchmark,
            "window": next(iter(study.windows)),
            "rule": study.combination.rule,
            "members": study.members,
            "targets": {name: _describe_target(name, each) for name, each in study.targets.items()},
            "horizons": sorted({h for name in study.targets for h in study.horizons_of(name)}),
            "data": [
                describe_data(self.choice, each, last[name]) for name, each in self.others.items()
            ],
            "caveats": self._caveats(),
            "warnings": dataset.warnings,
            "series": {
                name: {
                    "group": dataset.groups.get(name),
                    "description": dataset.descriptions.get(name),
                    "code": code,
                }
                for name, code in codes.items()
            },
            "published": [
                {"target": target, "model": model, "horizon": horizon, "span": span}
                | {"metric": metric, "value": value}
                for target, horizons in study.published.items()
                for horizon, spans in horizons.items()
                for span, metrics in spans.items()
                for metric, models in metrics.items()
                for model, value in models.items()
            ],
        }

    def _caveats(self) -> list[str]:
        caveats = [
            f"Look-ahead: the window '{window}' is trained once, on outcomes up to "
            f"{self.study.windows[window].train_to}. Its first forecasts at longer horizons start "
            "from earlier origins, and so could not have been made in real time."
            for window in self.plan.looks_ahead()
        ]
        caveats += self._late() if self.study.scheduled else []
        absent = [need.datasets[0] for need in self.study.needs() if need.optional]
        return caveats + [
            f"The dataset {name} is not in the workspace, so what rests on it is left out."
            for name in absent
            if name not in self.others
        ]

    def _late(self) -> list[str]:
        """What publication lags mean for today's forecast."""
        panels, held = self.plan.panels, self.plan.panels.held_back()
        caveats = [
            f"{name} has a value for {period} that is not used, because data.lags says that it is "
            f"published later. If it now comes sooner, lower that lag."
            for name, period in held.items()
        ]
        origin = panels.index[panels.last_origin]
        for name in dict.fromkeys(target.series for target in self.study.targets.values()):
            if name not in held and (lag := self.study.data.lag_of(name)):
                caveats.append(
                    f"{name} is published up to {origin - lag}, and forecasts start after "
                    f"{origin}, so what lies between has neither an outturn nor a forecast."
                )
        return caveats


def _describe_target(name: str, target: Target) -> dict[str, str]:
    fitted = targets.fitted_unit(target)
    return {
        "label": target.label or name.replace("_", " ").capitalize(),
        "unit": target.unit or ("" if target.report == "level" else fitted),
        "fitted_unit": fitted,
    }
