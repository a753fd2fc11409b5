"""What the record keeps of a forecast study, and the outturns of its past forecasts."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import Target
from macrolens.models.data.targets import realised
from macrolens.models.errors import MacrolensError
from macrolens.models.settings import COMBINED
from macrolens.tasks.forecast.summary import headline_window
from macrolens.tasks.record.entries import Entry, Releases, Rows
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.snapshots import list_vintages
from macrolens.tasks.workspace import Workspace


def latest_origins(results: Results) -> list[str]:
    """Windows can end at different ones."""
    rows = results.table("forecasts")
    return sorted(set(rows.groupby(["target", "model", "horizon", "window"])["origin"].max()))


def kept(latest: list[str]) -> dict[str, Rows]:
    explanations = {name: {"origin": latest} for name in ("weights", "combination", "intervals")}
    return {"forecasts": {}, "scores": {}, **explanations}


class Outturns:
    """Reads each vintage once."""

    def __init__(self, workspace: Workspace, entries: list[Entry]) -> None:
        self.workspace, self.panel = workspace, cache(self._panel)
        self.vintages = cache(lambda dataset: list_vintages(workspace, dataset))

    def of(self, entry: Entry) -> Iterator[tuple[dict[str, Any], Releases]]:
        data = entry.meta["settings"]["data"]
        if data["end"]:  # the outturns were at hand, and only hidden
            return
        keys = ["target", "model", "horizon", "window"]
        rows = Results(entry.folder).table("forecasts")
        rows = rows[
            rows["origin"] == rows.groupby(["target", "horizon"])["origin"].transform("max")
        ]
        rows = rows[rows["actual"].isna()]
        for (name, horizon), own in rows.groupby(["target", "horizon"], sort=False):
            window = headline_window(entry.meta, str(name))
            series = self._of_target(entry, name, horizon)
            for row in own[[*keys, "origin", "period", "forecast"]].to_dict("records"):
                headline = row["model"] == COMBINED and row["window"] == window
                releases = [(vintage, each.get(row["period"], np.nan)) for vintage, each in series]
                yield row | {"headline": headline, "country": data["country"]}, releases

    def _panel(self, dataset: str, vintage: str, frequency: str, country: str) -> pd.DataFrame:
        try:
            return load(self.workspace, dataset, vintage, frequency).panel(country)
        except MacrolensError:  # for whatever study reads that vintage to report
            return pd.DataFrame()

    def _of_target(self, entry: Entry, name: str, horizon: int) -> list[tuple[str, pd.Series]]:
        """From every stored vintage since, run or not, by the entry's own definition."""
        settings = entry.meta["settings"]
        data, given = settings["data"], settings["targets"][name]
        fields = ("series", "transform", "annualise", "over", "report")
        target = Target(**{field: given[field] for field in fields})
        lag = data["lags"].get(target.series, data["lag"])
        datasets = [data["dataset"]] if isinstance(data["dataset"], str) else data["dataset"]
        stored = {vintage: each for each in datasets[::-1] for vintage in self.vintages(each)}
        found = []
        for vintage in sorted(each for each in stored if each >= entry.vintage):
            panel = self.panel(stored[vintage], vintage, data["frequency"], data["country"])
            if target.series in panel:
                values = panel[target.series].to_numpy(float)
                if target.report == "fitted":
                    values = realised(values, target, horizon, lag, data["frequency"])
                found.append((vintage, pd.Series(values, panel.index.astype(str))))
        return found
