"""The track record: each entry's newest forecasts, against the outturns that came later."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from rich.table import Table

from macrolens.models.backtest.settings import Target
from macrolens.models.data.targets import realised
from macrolens.models.errors import MacrolensError
from macrolens.models.settings import COMBINED
from macrolens.tasks.files import replacing
from macrolens.tasks.record import entries
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.snapshots import list_vintages
from macrolens.tasks.workspace import Workspace

COLUMNS = {
    **dict.fromkeys(("entry", "recorded"), "str"),
    **dict.fromkeys(("trial", "headline"), "bool"),
    **dict.fromkeys(("target", "country", "model"), "str"),
    "horizon": "int64",
    **dict.fromkeys(("window", "origin", "period"), "str"),
    **dict.fromkeys(
        ("forecast", "first_release", "latest", "first_error", "latest_error"), "float"
    ),
    **dict.fromkeys(("first_vintage", "latest_vintage"), "str"),
}
Releases = list[tuple[str, float]]  # (vintage, value) of one outturn, oldest first


def update(workspace: Workspace, study: str) -> pd.DataFrame:
    """Write the study's table beside its entries. It is derived from them, and not pinned."""
    table = track_record(workspace, study)
    with replacing(workspace.record / study / "track_record.parquet") as partial:
        table.to_parquet(partial, index=False)
    return table


def track_record(workspace: Workspace, study: str) -> pd.DataFrame:
    """A row per forecast whose outturn was unknown when it was recorded. Error = forecast − it."""
    sound = [entry for entry in entries.entries(workspace, study) if not entry.faults()]
    outturns, rows = _Outturns(workspace, sound), []
    for entry in sound:
        about = {"entry": entry.name, "recorded": entry["recorded"], "trial": entry.is_trial}
        made = _warnings if entry.meta["kind"] == "warning" else _forecasts
        rows += [about | row | _scored(row, releases) for row, releases in made(entry, outturns)]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _scored(row: dict[str, Any], releases: Releases) -> dict[str, Any]:
    known = [release for release in releases if pd.notna(release[1])]
    if not known:
        return {}
    (first_vintage, first), (latest_vintage, latest) = known[0], known[-1]
    return {
        "first_release": first,
        "latest": latest,
        "first_error": row["forecast"] - first,
        "latest_error": row["forecast"] - latest,
        "first_vintage": first_vintage,
        "latest_vintage": latest_vintage,
    }


class _Outturns:
    """Reads each vintage, and each entry's labels, once."""

    def __init__(self, workspace: Workspace, entries: list[Entry]) -> None:
        self.workspace, self.entries = workspace, entries
        self.panel, self.labels = cache(self._panel), cache(_labels)
        self.vintages = cache(lambda dataset: list_vintages(workspace, dataset))

    def _panel(self, dataset: str, vintage: str, frequency: str, country: str) -> pd.DataFrame:
        try:
            return load(self.workspace, dataset, vintage, frequency).panel(country)
        except MacrolensError:  # for whatever study reads that vintage to report
            return pd.DataFrame()

    def of_target(self, entry: Entry, name: str, horizon: int) -> list[tuple[str, pd.Series]]:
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


def _forecasts(entry: Entry, outturns: _Outturns) -> Iterator[tuple[dict[str, Any], Releases]]:
    data = entry.meta["settings"]["data"]
    if data["end"]:  # the outturns were at hand, and only hidden
        return
    keys = ["target", "model", "horizon", "window"]
    rows = Results(entry.folder).table("forecasts")
    rows = rows[rows["origin"] == rows.groupby(["target", "horizon"])["origin"].transform("max")]
    rows = rows[rows["actual"].isna()]
    for (name, horizon), own in rows.groupby(["target", "horizon"], sort=False):
        series = outturns.of_target(entry, name, horizon)
        for row in own[[*keys, "origin", "period", "forecast"]].to_dict("records"):
            headline = row["model"] == COMBINED and row["window"] == own["window"].iloc[0]
            releases = [(vintage, each.get(row["period"], np.nan)) for vintage, each in series]
            yield row | {"headline": headline, "country": data["country"]}, releases


def _labels(entry: Entry, protocol: str) -> pd.Series:
    rows = Results(entry.folder).table("probabilities", protocol=protocol, model=COMBINED)
    return rows.set_index(["country", "period"])["label"]


def _warnings(entry: Entry, outturns: _Outturns) -> Iterator[tuple[dict[str, Any], Releases]]:
    """Events are dated in settings as well as data, so the labels are those of later entries."""
    meta, protocol = entry.meta, entry.meta["protocols"][0]
    later = [
        (each.vintage, outturns.labels(each, protocol))
        for each in outturns.entries
        if each.sequence > entry.sequence
        and not each.is_trial
        and all(each.meta.get(name) == meta[name] for name in ("event", "lead", "frequency"))
    ]
    rows = Results(entry.folder).table("probabilities", protocol=protocol, model=COMBINED)
    rows = rows.sort_values("period").groupby("country").tail(1).sort_values("country")
    common = {"target": meta["event"], "model": COMBINED, "horizon": meta["lead"]}
    common |= {"window": protocol, "headline": True}
    for row in rows[rows["label"].isna() & ~rows["in_crisis"].astype(bool)].itertuples():
        last = str(pd.Period(row.period, meta["frequency"]) + meta["lead"])
        own = {"country": row.country, "origin": row.period, "period": last}
        releases = [(vintage, each.get((row.country, row.period))) for vintage, each in later]
        yield common | own | {"forecast": row.probability}, releases


def published(table: pd.DataFrame) -> pd.DataFrame:
    """One headline forecast per origin: the last one recorded, and a trial only for want of one."""
    rows = table[table["headline"]].sort_values("trial", ascending=False, kind="stable")
    keys = ["target", "country", "horizon", "origin"]
    return rows.drop_duplicates(keys, keep="last").sort_values(keys)


def summary(table: pd.DataFrame) -> Table | None:
    """Root mean squared errors of the published forecasts, once any has an outturn."""
    rows = published(table).dropna(subset="latest")
    if rows.empty:
        return None
    shown = _table("Track record", "horizon", "scored", "RMSE, first release", "RMSE, latest")
    for (target, horizon), own in rows.groupby(["target", "horizon"]):
        errors = np.sqrt((own[["first_error", "latest_error"]] ** 2).mean())
        shown.add_row(str(target), str(horizon), str(len(own)), *map(_figure, errors))
    return shown


def details(table: pd.DataFrame) -> Table | None:
    if not table["headline"].any():
        return None
    shown = _table("", "origin", "period", "forecast", "first release", "latest", "entry")
    for row in published(table).fillna({"country": ""}).itertuples():
        figures = map(_figure, (row.forecast, row.first_release, row.latest))
        name = f"{row.target} {row.country}".strip()
        shown.add_row(name, row.origin, row.period, *figures, row.entry.partition("_")[0])
    return shown


def _table(first: str, *others: str) -> Table:
    shown = Table(first, box=None, pad_edge=False, header_style="bold")
    for column in others:
        shown.add_column(column, justify="right")
    return shown


def _figure(value: float) -> str:
    return "" if pd.isna(value) else f"{value:,.2f}"
