"""The track record: each entry's newest forecasts, against the outturns that came later."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from rich.table import Column, Table

from macrolens.tasks.files import replacing
from macrolens.tasks.record import entries
from macrolens.tasks.record.entries import Releases
from macrolens.tasks.studies.kinds import kind_named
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
    "as_of": "str",  # only in an outlook
}


def update(workspace: Workspace, study: str) -> pd.DataFrame:
    """Write the study's table beside its entries. It is derived from them, and not pinned."""
    table = track_record(workspace, study)
    with replacing(workspace.record / study / "track_record.parquet") as partial:
        table.to_parquet(partial, index=False)
    return table


def track_record(workspace: Workspace, study: str) -> pd.DataFrame:
    """A row per forecast whose outturn was unknown when it was recorded. Error = forecast − it."""
    sound = [entry for entry in entries.entries(workspace, study) if not entry.faults()]
    rows = []
    for name, group in groupby(sound, lambda entry: entry.meta["kind"]):
        entries_of_kind = list(group)
        outturns = kind_named(name).record.Outturns(workspace, entries_of_kind)
        for entry in entries_of_kind:
            about = {"entry": entry.name, "recorded": entry["recorded"], "trial": entry.is_trial}
            rows += [about | row | _scored(row, releases) for row, releases in outturns.of(entry)]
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


def published(table: pd.DataFrame) -> pd.DataFrame:
    """One headline forecast per origin, or per month of an outlook.

    It is the last one recorded, and a trial only for want of another.
    """
    rows = table[table["headline"]].sort_values("trial", ascending=False, kind="stable")
    keys = ["target", "country", "horizon", "origin", "as_of"]
    return rows.drop_duplicates(keys, keep="last").sort_values(keys)


def summary(table: pd.DataFrame) -> Table | None:
    """Root mean squared errors of the published forecasts, once any has an outturn."""
    rows = published(table).dropna(subset="latest")
    if rows.empty:
        return None
    keys = {"horizon": rows["horizon"]}
    if rows["as_of"].notna().any():  # a later month of the quarter knows more
        keys["month of quarter"] = rows["as_of"].map(_month_of_quarter)
    shown = _table("Track record", *keys, "scored", "RMSE, first release", "RMSE, latest")
    for key, own in rows.groupby([rows["target"], *keys.values()]):
        errors = np.sqrt((own[["first_error", "latest_error"]] ** 2).mean())
        shown.add_row(*map(str, key), str(len(own)), *map(_figure, errors))
    return shown


def _month_of_quarter(as_of: Any) -> str:
    return "" if pd.isna(as_of) else str((int(as_of[5:]) - 1) % 3 + 1)


def details(table: pd.DataFrame) -> Table | None:
    if not table["headline"].any():
        return None
    made = "as of" if table["as_of"].notna().any() else "origin"
    shown = _table("", made, "period", "forecast", "first release", "latest", "entry")
    if made == "as of":
        shown.caption = "Each figure is the change on the quarter, and not a level."
        shown.caption_justify = "left"
    for row in published(table).fillna({"country": ""}).itertuples():
        figures = map(_figure, (row.forecast, row.first_release, row.latest))
        name = f"{row.target} {row.country}".strip()
        made = row.origin if pd.isna(row.as_of) else row.as_of
        shown.add_row(name, made, row.period, *figures, row.entry.partition("_")[0])
    return shown


def _table(first: str, *others: str) -> Table:
    shown = Table(Column(first, no_wrap=True), box=None, pad_edge=False, header_style="bold")
    for column in others:
        shown.add_column(column, justify="right")
    return shown


def _figure(value: float) -> str:
    return "" if pd.isna(value) else f"{value:z,.2f}"
