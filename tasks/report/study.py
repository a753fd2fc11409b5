"""A forecast study's results, as a report needs them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.tasks.report import words
from macrolens.tasks.report.chart import Chart, Spec
from macrolens.tasks.results import Results

SERIES = ["model", "horizon", "window"]  # within a target, one run of forecasts
FORECAST = [*SERIES, "origin"]  # and one forecast of that run


@dataclass(frozen=True)
class Target:
    """One target of a study. Its tables are read once, and lack the `target` column."""

    results: Results
    name: str

    @property
    def meta(self) -> dict[str, Any]:
        return self.results.meta

    @property
    def label(self) -> str:
        return words.capital(self.meta["targets"][self.name].get("label") or self.name)

    @property
    def unit(self) -> str:
        return self.meta["targets"][self.name].get("unit") or "units of the series"

    @property
    def noun(self) -> str:
        """What one period is called."""
        return words.PERIODS[self.meta["frequency"]]

    @property
    def recessions(self) -> list[dict[str, str]]:
        return self.meta.get("recessions", [])

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def table(self, name: str) -> pd.DataFrame:
        """This target's rows of a table, or an empty frame where the study has none."""
        if name not in self._tables:
            self._tables[name] = self.read(name)
        return self._tables[name]

    def read(self, name: str, /, **equals: Any) -> pd.DataFrame:
        if not self.results.has(name):
            return pd.DataFrame()
        return self.results.table(name, target=self.name, **equals).drop(columns="target")

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        stored = self.table("forecasts")
        return stored.dropna(subset="forecast") if len(stored) else stored

    @cached_property
    def decimals(self) -> int:
        """The decimal places worth quoting, judged by how much the outturns vary."""
        outturns = self.table("outturns")
        return max(words.decimals_for(outturns["actual"].std()) if len(outturns) else 1, 0)

    @cached_property
    def window(self) -> str:
        """The headline window."""
        windows = list(self.forecasts["window"].unique())
        return self.meta["window"] if self.meta.get("window") in windows else windows[0]

    @cached_property
    def models(self) -> list[str]:
        """The headline model first: `combined`, or else the first that is not the benchmark."""
        present = list(self.forecasts["model"].unique())
        listed = [model for model in self.meta.get("members", []) if model in present]
        first = ["combined"] if "combined" in present else []
        order = list(dict.fromkeys([*first, *listed, *present]))
        shown = set(where(self.forecasts, window=self.window)["model"])
        lead = min(order, key=lambda model: (model not in shown, model == self.meta["benchmark"]))
        return [lead, *(model for model in order if model != lead)]

    @cached_property
    def latest(self) -> pd.DataFrame:
        """The headline model's forecasts from its last origin, by horizon."""
        rows = where(self.forecasts, model=self.models[0], window=self.window)
        return where(rows, origin=rows["origin"].max()).sort_values("horizon")

    @property
    def looks_ahead(self) -> bool:
        """Whether the last forecasts are of periods that have no outturn yet."""
        outturns = self.table("outturns").dropna()
        return len(outturns) > 0 and self.latest["period"].max() > outturns["period"].max()

    def number(self, value: float, extra: int = 0, *, signed: bool = False) -> str:
        places = self.decimals + extra if self.decimals else 0
        return words.number(value, places, signed=signed)

    def number_format(self, extra: int = 0) -> str:
        """The same rounding as `number`, for a chart's labels."""
        return f",.{self.decimals + extra if self.decimals else 0}f"

    def ahead(self, horizon: int) -> str:
        return f"{words.count(int(horizon), self.noun)} ahead"

    def describe(self, series: str) -> str:
        """A series' description, where the publisher gives one, with its name."""
        description = self.meta.get("series", {}).get(series, {}).get("description")
        if series == "(target)":
            return f"{self.label}, past values"
        return f"{series}: {description}" if description and description != series else series

    def chart(
        self, kind: str, title: str, spec: Spec, data: pd.DataFrame, subtitle: str, note: str = ""
    ) -> Chart:
        closing = f"{note} {words.source(self.meta)}".strip()
        return Chart(f"{self.name}_{kind}", title, spec, data, subtitle, closing)

    @property
    def shading_note(self) -> str:
        return "Recessions are shaded." if self.recessions else ""


def targets(results: Results) -> list[Target]:
    """The targets that have forecasts."""
    every = [Target(results, name) for name in results.meta["targets"]]
    return [target for target in every if len(target.forecasts)]


def one_forecast(
    target: Target, model: str, horizon: int, window: str, origin: str
) -> pd.DataFrame:
    row = target.read("forecasts", model=model, horizon=horizon, window=window, origin=origin)
    if row.empty or row["forecast"].isna().all():
        raise InputError(
            f"Study '{target.meta['name']}' has no forecast of {target.name} by {model} at horizon "
            f"{horizon} from {origin} in window '{window}'. Its forecasts table lists those it has."
        )
    return row


def where(frame: pd.DataFrame, **equals: Any) -> pd.DataFrame:
    """The rows with the given values. An absent table, which has no columns, stays empty."""
    if frame.empty or not equals:
        return frame
    masks = [(frame[name] == value).to_numpy() for name, value in equals.items()]
    return frame[np.logical_and.reduce(masks)]


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows as dicts, several times quicker than `to_dict`."""
    names = list(frame.columns)
    columns = [frame[name].tolist() for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def grouped(
    frame: pd.DataFrame, by: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], list[dict[str, Any]]]]:
    """Each key with its rows. Thousands of small groups are far quicker as dicts than frames."""
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in records(frame):
        groups.setdefault(tuple([row[name] for name in by]), []).append(row)
    yield from groups.items()
