"""A forecast study's results, as a report needs them."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from macrolens.models.data.columns import OWN, lag_of, series_of
from macrolens.models.errors import InputError
from macrolens.models.explain.diagnostics import weight_total
from macrolens.models.outlook.measures import QUARTER
from macrolens.models.settings import COMBINED
from macrolens.tasks.forecast import projections
from macrolens.tasks.forecast.summary import headline_window
from macrolens.tasks.report.charts.chart import Chart, Spec
from macrolens.tasks.report.charts.frames import FORECAST, SERIES, where
from macrolens.tasks.report.page import words
from macrolens.tasks.results.tables import Results

# Tables already read. One read serves every target, and each of the charts that MLflow asks for.
_WHOLE: WeakKeyDictionary[Results, dict[str, pd.DataFrame]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Target:
    """One target of a study. Its tables are read once, and lack the `target` column."""

    results: Results
    name: str
    measure: str = QUARTER  # any other is the business of `Measured`

    @property
    def meta(self) -> dict[str, Any]:
        return self.results.meta

    @cached_property
    def label(self) -> str:
        return words.capital(self.meta["targets"][self.name].get("label") or self.name)

    @property
    def in_outlook(self) -> bool:
        return projections.is_outlook(self.meta)

    @property
    def weight_total(self) -> int:
        """What the stored weights of a plain mean add up to: 12 for annualised months."""
        if not self.in_outlook:
            return 1
        annualise = bool(self.setting("targets", self.name, "annualise"))
        return weight_total(self.meta["targets"][self.name]["frequency"], annualise)

    @property
    def on_months(self) -> bool:
        """Whether it is forecast by quarters, with weights that fall on its months."""
        return self.in_outlook and self.meta["targets"][self.name]["frequency"] == "M"

    @property
    def history_noun(self) -> str:
        """What one of the periods that carry weights is called."""
        return "month" if self.on_months else self.noun

    @property
    def seasons(self) -> int:
        """The periods in its year if it is seasonal, and else 1."""
        if not self.meta["targets"][self.name].get("seasonal"):
            return 1
        return 12 if self.on_months else 4

    @cached_property
    def unit(self) -> str:
        return self.meta["targets"][self.name].get("unit") or "units of the series"

    @property
    def fitted_unit(self) -> str:
        return self.meta["targets"][self.name].get("fitted_unit") or self.unit

    @cached_property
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
            whole = _WHOLE.setdefault(self.results, {})
            if name not in whole:
                whole[name] = self.results.rows(name)
            rows = where(whole[name], target=self.name)
            self._tables[name] = rows.drop(columns="target", errors="ignore").reset_index(drop=True)
        return self._tables[name]

    def read(self, name: str, /, **equals: Any) -> pd.DataFrame:
        rows = self.results.rows(name, target=self.name, **equals)
        return rows.drop(columns="target", errors="ignore")

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """With their intervals in the columns `bounds`, such as `lower_80` and `upper_80`."""
        rows = self.table("forecasts")
        for level in self.levels:
            names = {side: f"{side}_{round(100 * level)}" for side in ("lower", "upper")}
            bounds = where(self.table("intervals"), level=level)[[*FORECAST, *names]]
            rows = rows.merge(bounds.rename(columns=names), on=FORECAST, how="left")
        return rows.dropna(subset="forecast") if len(rows) else rows

    @property
    def bounds(self) -> list[str]:
        return [name for name in self.forecasts if name.startswith(("lower_", "upper_"))]

    @cached_property
    def outturns(self) -> pd.DataFrame:
        """`horizon, period, actual`, oldest first."""
        stored = self.table("outturns")
        if stored.empty:
            return pd.DataFrame(columns=["horizon", "period", "actual"])
        return stored.dropna(subset="actual").sort_values(["period", "horizon"])

    @cached_property
    def one_scale(self) -> bool:
        """Whether all horizons aim at the same figure, unlike totals over 3 and 12 months."""
        by_period = self.outturns.groupby("period")["actual"]
        return bool(np.allclose(by_period.min().astype(float), by_period.max().astype(float)))

    @cached_property
    def decimals(self) -> int:
        """The decimal places worth quoting, judged by how much the outturns vary."""
        actual = self.outturns["actual"].astype(float).groupby(self.outturns["horizon"])
        return words.decimals_for((actual.quantile(0.75) - actual.quantile(0.25)).min())

    @cached_property
    def smallest(self) -> float:
        """The least change that `change` does not round to zero."""
        return 0.5 * 10.0 ** -self._places(1)

    @cached_property
    def overall(self) -> pd.DataFrame:
        """Each run's scores over its longest span."""
        scores = self.table("scores")
        if scores.empty:
            return scores
        return scores.sort_values("n", ascending=False, kind="stable").drop_duplicates(SERIES)

    @cached_property
    def levels(self) -> list[float]:
        """The levels of the intervals."""
        return sorted(map(float, self.table("intervals").get("level", pd.Series()).unique()))

    @property
    def quoted_percent(self) -> int | None:
        """The one interval to quote where there is no room for all: the nearest to 80%."""
        percents = [round(100 * level) for level in self.levels]
        return min(percents, key=lambda percent: abs(percent - 80), default=None)

    @cached_property
    def rules(self) -> set[str]:
        """The combinations other than the headline one."""
        return set(self.table("combination").get("rule", pd.Series()).unique()) - {"combined"}

    @property
    def chosen_origins(self) -> list[str]:
        """The origins that the study singles out for explanation."""
        return [str(origin) for origin in self.setting("explain", "origins") or []]

    def distinct(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Without the rule that `combined` repeats."""
        return rows[rows["model"] != self.meta.get("rule")]

    def setting(self, *path: str) -> Any:
        value = self.meta.get("settings")
        for name in path:
            value = (value or {}).get(name)
        return value

    @cached_property
    def window(self) -> str:
        """The headline window."""
        windows = list(self.forecasts["window"].unique())
        headline = headline_window(self.meta, self.name) if "window" in self.meta else ""
        return headline if headline in windows else windows[0]

    @cached_property
    def models(self) -> list[str]:
        """The headline model first: `combined`, or else the first that is not the benchmark."""
        present = list(self.forecasts["model"].unique())
        listed = [model for model in self.meta.get("members", []) if model in present]
        # A replication of one model is about that model, though `combined` repeats it.
        alone = len(listed) == 1 and self.meta.get("published")
        first = ["combined"] if "combined" in present and not alone else []
        order = list(dict.fromkeys([*first, *listed, *present]))
        shown = set(where(self.forecasts, window=self.window)["model"])
        lead = min(order, key=lambda model: (model not in shown, model == self.meta["benchmark"]))
        return [lead, *(model for model in order if model != lead)]

    @cached_property
    def latest(self) -> pd.DataFrame:
        """The headline model's forecasts from its last origin, by horizon."""
        rows = where(self.forecasts, model=self.models[0], window=self.window)
        return where(rows, origin=rows["origin"].max()).sort_values("horizon")

    @cached_property
    def paths(self) -> pd.DataFrame:
        """An outlook's paths as of its newest month."""
        return self.read("paths", as_of=self.meta["as_of"])

    @cached_property
    def newest(self) -> pd.DataFrame:
        """Those paths' quarters, as forecasts. One that `horizons` skips is unexplained."""
        rows = where(self.paths, measure=QUARTER)[
            ["model", "horizon", "period", "as_of", "forecast"]
        ]
        rows = rows.assign(window=self.window, origin=str(pd.Period(self.meta["as_of"], "Q") - 1))
        stored = self.table("forecasts")[[*FORECAST, "scale", "added", "unexplained"]]
        rows = rows.merge(stored, how="left")
        return rows.fillna({"scale": 1.0, "added": 0.0, "unexplained": rows["forecast"]})

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The headline's, as of the newest month."""
        return self.read("quantiles", as_of=self.meta["as_of"])

    @property
    def is_current(self) -> bool:
        """Whether an outlook has a combined forecast of it as of the newest month."""
        return self.in_outlook and len(where(self.paths, model=COMBINED)) > 0

    @property
    def looks_ahead(self) -> bool:
        """Whether the last forecasts are of periods that have no outturn yet."""
        known = self.outturns["period"]
        return len(known) > 0 and self.latest["period"].max() > known.max()

    def number(self, value: float, extra: int = 0) -> str:
        return words.number(value, self._places(extra))

    def change(self, value: float, extra: int = 1) -> str:
        return words.number(value, self._places(extra), signed=True)

    def number_format(self, extra: int = 0) -> str:
        """The same rounding as `number`, for a chart's labels."""
        return f",.{self._places(extra)}f"

    def _places(self, extra: int) -> int:
        most = max(self.decimals + 1, 3)
        return 0 if self.decimals < -1 else min(max(self.decimals + extra, 0), most)

    def ahead(self, horizon: int) -> str:
        if horizon < 1:
            return f"backcast {words.count(1 - int(horizon), self.noun)} back"
        return f"{words.count(int(horizon), self.noun)} ahead"

    def seen(self, origin: str) -> str:
        """When a forecast was made. An outlook's origins all stand at one month of the quarter."""
        if not self.in_outlook:
            return f"from {origin}"
        year, month = divmod(3 * int(origin[5]) + (int(self.meta["as_of"][5:]) - 1) % 3, 12)
        return f"as of {words.month(f'{int(origin[:4]) + year}-{month + 1:02}')}"

    def short_name(self, name: str) -> str:
        """A series, feature or group in a sentence: in the publisher's words, if they are few."""
        is_feature = re.search(r"\|(L|MA)\d+$", name)
        series, lag = (series_of(name), lag_of(name)) if is_feature else (name, 0)
        said = self._description(series)
        if series == OWN:
            said = self.label.partition(" (")[0] + (" itself" if lag == 0 else "")
        elif not said or len(said) > 90:
            said = words.capital(series[1:-1]) if re.fullmatch(r"\(.+\)", series) else series
        if lag is None:
            return f"{said}, {name.rpartition('|MA')[2]}-{self.noun} average"
        return f"{said}, lag {lag}" if lag else said

    def describe(self, name: str) -> str:
        """The same as a label: the publisher's words, then the name."""
        said = self._description(series_of(name))
        return f"{said} ({name})" if said and said != name else self.short_name(name)

    def _description(self, series: str) -> str:
        published = self.meta.get("series", {}).get(series, {}).get("description")
        return words.without_units(published or "")

    def chart(
        self, kind: str, title: str, spec: Spec, data: pd.DataFrame, subtitle: str, note: str = ""
    ) -> Chart:
        closing = f"{note} {words.source(self.meta)}".strip()
        kind = kind if self.measure == QUARTER else f"{self.measure}_{kind}"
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
    key = {"model": model, "horizon": horizon, "window": window, "origin": origin}
    row = where(target.table("forecasts"), **key).reset_index(drop=True)
    if row.empty or row["forecast"].isna().all():
        raise InputError(
            f"Study '{target.meta['name']}' has no forecast of {target.name} by {model} at horizon "
            f"{horizon} from {origin} in window '{window}'. Its forecasts table lists those it has."
        )
    return row
