"""What the record keeps of a forecast study, and the outturns of its past forecasts."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import Target
from macrolens.models.data.targets import realised
from macrolens.models.errors import MacrolensError
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.outlook.published import Published
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.settings import COMBINED
from macrolens.tasks.forecast.projections import is_outlook
from macrolens.tasks.forecast.summary import headline_window, newest
from macrolens.tasks.record.entries import Entry, Releases, Rows
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store import information
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.snapshots import list_vintages
from macrolens.tasks.workspace import Workspace


def latest_origins(results: Results) -> list[str]:
    """Windows can end at different ones."""
    rows = newest(results)
    return sorted(set(rows.groupby(["target", "model", "horizon", "window"])["origin"].max()))


def kept(results: Results, latest: list[str]) -> dict[str, Rows]:
    tables: dict[str, Rows] = {"forecasts": {}, "scores": {}}
    tables |= {name: {"origin": latest} for name in ("weights", "combination", "intervals")}
    if is_outlook(results.meta):
        month = [results.meta["as_of"]]
        tables |= {name: {"as_of": month} for name in ("paths", "quantiles", "chances", "news")}
        tables |= {"scenarios": {}, "scenario_conditions": {}, "published": {}}
    return tables


class Outturns:
    """Reads each vintage once."""

    def __init__(self, workspace: Workspace, entries: list[Entry]) -> None:
        self.workspace, self.panel = workspace, cache(self._panel)
        self.figures = cache(self._figures)
        self.vintages = cache(lambda dataset: list_vintages(workspace, dataset))

    def of(self, entry: Entry) -> Iterator[tuple[dict[str, Any], Releases]]:
        data = entry.meta["settings"]["data"]
        if data["end"] or data.get("as_of"):  # made with hindsight: later data were only hidden
            return
        keys = ["target", "model", "horizon", "window"]
        rows = Results(entry.folder).table("forecasts")
        rows = rows[
            rows["origin"] == rows.groupby(["target", "horizon"])["origin"].transform("max")
        ]
        rows = rows[rows["actual"].isna()]
        if outlook := is_outlook(entry.meta):
            rows, keys = rows[rows["as_of"] == entry.meta["as_of"]], [*keys, "as_of"]
        for (name, horizon), own in rows.groupby(["target", "horizon"], sort=False):
            window = headline_window(entry.meta, str(name))
            series = (
                self._of_outlook(entry, name) if outlook else self._of_target(entry, name, horizon)
            )
            for row in own[[*keys, "origin", "period", "forecast"]].to_dict("records"):
                headline = row["model"] == COMBINED and row["window"] == window
                releases = [(vintage, each.get(row["period"], np.nan)) for vintage, each in series]
                yield row | {"headline": headline, "country": data["country"]}, releases

    def _panel(self, dataset: str, vintage: str, frequency: str, country: str) -> pd.DataFrame:
        try:
            return load(self.workspace, dataset, vintage, frequency).panel(country)
        except MacrolensError:  # for whatever study reads that vintage to report
            return pd.DataFrame()

    def _figures(self, dataset: str, vintage: str, country: str, quantity: Quantity) -> pd.Series:
        """A target's quarters in one vintage, worked out as an outlook does."""
        wanted = frozenset([quantity.series])
        try:
            [stored] = information.read(
                self.workspace, dataset, [vintage], country=country, series=wanted
            )
        except MacrolensError:
            return pd.Series()
        if quantity.series not in stored.frequencies:
            return pd.Series()
        known = MonthlyData(stored.as_of, (stored,), targets=wanted).information
        first, last = known.series(quantity.series).index[[0, -1]].asfreq("Q")
        periods = pd.period_range(first, last)
        return pd.Series(Published(quantity, [known], periods).figures()[0], periods.astype(str))

    def _of_outlook(self, entry: Entry, name: str) -> list[tuple[str, pd.Series]]:
        """From each vintage since, of the first dataset that has the series in it."""
        data, given = entry.meta["settings"]["data"], entry.meta["settings"]["targets"][name]
        quantity = Quantity(given["series"], given["transform"], given["annualise"])
        found: dict[str, pd.Series] = {}
        for dataset in dict.fromkeys([*_datasets(data), *data["supplements"]]):
            for vintage in self.vintages(dataset):
                if vintage >= entry.vintage and vintage not in found:
                    figures = self.figures(dataset, vintage, data["country"], quantity)
                    found |= {vintage: figures} if len(figures) else {}
        return [(vintage, found[vintage]) for vintage in sorted(found)]

    def _of_target(self, entry: Entry, name: str, horizon: int) -> list[tuple[str, pd.Series]]:
        """From every stored vintage since, run or not, by the entry's own definition."""
        settings = entry.meta["settings"]
        data, given = settings["data"], settings["targets"][name]
        fields = ("series", "transform", "annualise", "over", "report")
        target = Target(**{field: given[field] for field in fields})
        datasets = _datasets(data)
        stored = {vintage: each for each in datasets[::-1] for vintage in self.vintages(each)}
        found = []
        for vintage in sorted(each for each in stored if each >= entry.vintage):
            panel = self.panel(stored[vintage], vintage, data["frequency"], data["country"])
            if target.series in panel:
                values = panel[target.series].to_numpy(float)
                if target.report == "fitted":
                    values = realised(values, target, horizon, 0, data["frequency"])
                found.append((vintage, pd.Series(values, panel.index.astype(str))))
        return found


def _datasets(data: dict[str, Any]) -> list[str]:
    return [data["dataset"]] if isinstance(data["dataset"], str) else data["dataset"]
