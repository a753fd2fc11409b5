"""A forecast study in brief: for the terminal, DVC and MLflow."""

from typing import Any

import pandas as pd
from rich.table import Table

from macrolens.models.settings import COMBINED
from macrolens.tasks.results.tables import Results


def headline_window(meta: dict[str, Any], target: str) -> str:
    """The first of a target's own windows, else the study's first. `meta` is study.json."""
    own = meta.get("settings", {}).get("targets", {}).get(target, {}).get("windows")
    return own[0] if own else meta["window"]


def metrics(results: Results) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for row in _headline_scores(results).itertuples():
        if pd.notna(row.relative_rmse):
            place = nested.setdefault(row.target, {}).setdefault(f"h{row.horizon}", {})
            place.setdefault("relative_rmse", round(row.relative_rmse, 4))
    return nested


def narrowings(results: Results) -> list[tuple[str, list[str], str]]:
    """Ever fewer rows for a workbook: a column, the values to keep, and words for them."""
    meta = results.meta
    latest = results.table("forecasts").groupby(["target", "horizon", "window"])["origin"].max()
    windows = list(dict.fromkeys(headline_window(meta, target) for target in meta["targets"]))
    return [
        ("origin", [*latest.unique()], "the latest origin"),
        ("window", windows, f"the window {' and '.join(windows)}"),
        ("model", [COMBINED], "the combined forecast"),
    ]


def _headline_scores(results: Results) -> pd.DataFrame:
    """The combined forecast over the whole backtest, in each target's first window."""
    if not results.has("scores"):
        return pd.DataFrame(columns=["target", "horizon", "window", "span", "relative_rmse"])
    return results.table("scores", model=COMBINED).drop_duplicates(["target", "horizon"])


def answer(results: Results) -> list[Any]:
    """Lines and tables to print."""
    meta, keys = results.meta, ["target", "horizon", "window"]
    forecasts = results.table("forecasts", model=COMBINED)
    rows = forecasts.groupby(keys, sort=False).tail(1).drop_duplicates(keys[:2])
    rows = rows.merge(_headline_scores(results)[[*keys, "relative_rmse"]], how="left")
    if results.has("intervals"):
        rows = rows.merge(results.table("intervals", model=COMBINED, level=0.8), how="left")
    table = Table(box=None, pad_edge=False, header_style="bold")
    for column in (
        "",
        "ahead",
        "period",
        "forecast",
        "80% interval",
        f"RMSE / {meta['benchmark']}",
    ):
        table.add_column(column, justify="right" if column else "left")
    for name, group in rows.groupby("target", sort=False):
        target = meta["targets"][name]
        labels = [target["label"], f"({target['unit']})" if target["unit"] else ""]
        if len(group) == 1:
            labels = [" ".join(labels)]
        for label, row in zip(
            [*labels, *[""] * len(group)], group.to_dict("records"), strict=False
        ):
            bounds = _number(row.get("lower")), _number(row.get("upper"))
            interval = " to ".join(bounds) if all(bounds) else ""
            figures = _number(row["forecast"]), interval, _number(row["relative_rmse"])
            table.add_row(label, str(row["horizon"]), row["period"], *figures)
    return [table, *(f"Note: {caveat}" for caveat in meta["caveats"])]


def _number(value: float | None) -> str:
    if value is None or pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 2) + 0:.2f}"
