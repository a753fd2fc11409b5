"""What a forecast study reads from the workspace, and what study.json says of it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from macrolens.models.backtest.backtest import Backtest
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.settings import ForecastStudy, Outside, Target
from macrolens.models.data import targets
from macrolens.models.errors import InputError, unknown
from macrolens.tasks.forecast.judgement import read_judgement
from macrolens.tasks.results.provenance import describe_data
from macrolens.tasks.store.dataset import Dataset, load
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace


class ForecastData:
    """What every forecast study reads besides its own dataset: outturns and others' forecasts."""

    plan: Backtest

    def __init__(self, workspace: Workspace, choice: Choice) -> None:
        assert isinstance(choice.study, ForecastStudy)
        self.workspace, self.choice, self.study = workspace, choice, choice.study
        self._settings = choice.study  # with any targets that the data turn out to lack

    def load(self, dataset: str, vintage: str | None, frequency: str | None) -> Dataset:
        return load(self.workspace, dataset, vintage, frequency)

    @cached_property
    def others(self) -> dict[str, Dataset]:
        stored, frequency = self.choice.datasets, self.study.data.frequency
        named = (name for name in self.study.other_datasets() if name in stored)
        return {name: self.load(name, None, frequency) for name in named}

    def stored_outturns(self) -> dict[str, pd.Series]:
        return {
            name: found
            for name, target in self.study.targets.items()
            if (stored := target.outturns)
            and (found := self._series(stored.dataset, stored.series)) is not None
        }

    def _series(self, dataset: str, name: str) -> pd.Series | None:
        """A series of another dataset; None if the workspace lacks that dataset."""
        if dataset not in self.others:
            return None
        panel = self.others[dataset].panel(self.study.data.country)
        if name not in panel:
            raise InputError(
                f"{unknown(f'{dataset} series', name, panel.columns)} If the name is right, "
                "add the file that holds it with `macrolens fetch` or `macrolens import`."
            )
        return panel[name]

    def add_outside(self, forecasts: ForecastSet) -> None:
        for name, outside in self.study.outside.items():
            if (reported := self._outside(outside, forecasts)) is not None:
                forecasts.add_outside(name, reported)

    @cached_property
    def _judgement(self) -> dict[str, pd.DataFrame]:
        root = self.workspace.root
        return {path: read_judgement(root / path, self._settings) for path in self.study.files()}

    def _outside(self, outside: Outside, forecasts: ForecastSet) -> pd.Series | None:
        if outside.file:
            rows = self._judgement[outside.file]
            rows = rows[
                (rows["target"] == forecasts.target) & (rows["horizon"] == forecasts.horizon)
            ]
            origins = forecasts.positions(rows["origin"])
            return pd.Series(rows["forecast"].to_numpy(), origins, dtype=float)
        name = outside.series.get(forecasts.target, {}).get(forecasts.horizon)
        series = self._series(outside.dataset or "", name) if name else None
        if series is None:
            return None
        return series.set_axis(series.index.asi8 - forecasts.first.ordinal - outside.dated)

    def describe(self) -> dict[str, Any]:
        """The kind's own part of study.json."""
        raise NotImplementedError

    def describe_with(self, own: Sequence[Dataset], last_period: str) -> dict[str, Any]:
        """`own` has the main dataset first, whose data run to `last_period`."""
        study, datasets = self.study, {each.name: each for each in own}
        datasets |= {name: each for name, each in self.others.items() if name not in datasets}
        last = {name: each.observations["period"].max() for name, each in datasets.items()}
        last[own[0].name] = last_period
        return {
            "frequency": study.data.frequency,
            "benchmark": study.benchmark,
            "window": next(iter(study.windows)),
            "rule": study.combination.rule,
            "members": study.members,
            "targets": {name: _describe_target(name, each) for name, each in study.targets.items()},
            "horizons": sorted({h for name in study.targets for h in study.horizons_of(name)}),
            "data": [describe_data(self.choice, it, last[name]) for name, it in datasets.items()],
            "caveats": [
                f"The dataset {name} is not in the workspace, so what rests on it is left out."
                for name in study.other_datasets()
                if name not in datasets
            ]
            + [caveat for dataset in datasets.values() for caveat in dataset.caveats],
            "warnings": own[0].warnings,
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


def _describe_target(name: str, target: Target) -> dict[str, str]:
    fitted = targets.fitted_unit(target)
    return {
        "label": target.label or name.replace("_", " ").capitalize(),
        "unit": target.unit or ("" if target.report == "level" else fitted),
        "fitted_unit": fitted,
    }
