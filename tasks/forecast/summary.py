"""A forecast study in brief: for the terminal, DVC and MLflow."""

from typing import Any

import pandas as pd
from rich.table import Table

from macrolens.models.settings import COMBINED
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.page import words
from macrolens.tasks.results.tables import Results

MARKS = {projections.PUBLISHED: "[{}]", projections.BACKCAST: "{}*", projections.FORECAST: "{}"}
COLUMNS = 10  # periods that fit a terminal of 80 characters
YEAR_AHEAD = 4  # the horizon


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


def narrowings(results: Results) -> list[tuple[str, list[Any], str]]:
    """Ever fewer rows for a workbook: a column, the values to keep, and words for them."""
    meta = results.meta
    latest = newest(results).groupby(["target", "horizon", "window"])["origin"].max()
    windows = list(dict.fromkeys(headline_window(meta, target) for target in meta["targets"]))
    month = [("as_of", [meta["as_of"]], "the latest month")] if projections.is_outlook(meta) else []
    return [
        *month,
        ("origin", [*latest.unique()], "the latest origin"),
        ("window", windows, f"the window {' and '.join(windows)}"),
        ("model", [COMBINED], "the combined forecast"),
        *([("horizon", [1], "the quarter under way")] if month else []),
    ]


def newest(results: Results, **equals: Any) -> pd.DataFrame:
    """The forecasts, less backcasts that only some past delay in publication called for."""
    rows = results.table("forecasts", **equals)
    if not projections.is_outlook(results.meta):
        return rows
    last = rows.groupby(["target", "horizon"])["as_of"].transform("max")
    return rows[(rows["horizon"] > 0) | (last == results.meta["as_of"])]


def _headline_scores(results: Results) -> pd.DataFrame:
    """The combined forecast over the whole backtest, in each target's first window."""
    if not results.has("scores"):
        return pd.DataFrame(columns=["target", "horizon", "window", "span", "relative_rmse"])
    keys = ["target", "horizon"]
    scores = results.table("scores", model=COMBINED).drop_duplicates(keys)
    return scores.merge(newest(results, model=COMBINED)[keys].drop_duplicates())


def answer(results: Results) -> list[Any]:
    """Lines and tables to print."""
    meta, forecasts = results.meta, newest(results, model=COMBINED)
    notes = [f"Note: {caveat}" for caveat in meta["caveats"]]
    if not projections.is_outlook(meta) or forecasts.empty:
        return [_by_horizon(results, forecasts), *notes]
    far = forecasts.groupby("target")["horizon"].transform("max").clip(upper=YEAR_AHEAD)
    near = forecasts[(forecasts["horizon"] <= 1) | (forecasts["horizon"] == far)]
    near = near[near["as_of"] == meta["as_of"]]
    heading = "\nOn the quarter, with the backtest's error against the benchmark's:"
    return [*_projections(results), heading, _by_horizon(results, near), *notes]


def _projections(results: Results) -> list[Any]:
    meta, rows = results.meta, projections.table(results)
    shown: list[Any] = [f"Projections as of {words.month(meta['as_of'])}"]
    periods, lines = projections.columns(rows), projections.lines(rows)
    quarters = [each for each in periods if "Q" in each]
    parts = [quarters[start : start + COLUMNS] for start in range(0, len(quarters), COLUMNS)]
    for part in filter(None, [*parts, periods[len(quarters) :]]):
        corner = "" if part[0] in quarters else "\nCalendar years"
        table = Table(corner, box=None, pad_edge=False, padding=(0, 0, 0, 1), header_style="bold")
        for period in part:
            heading = period.replace("Q", "\nQ")
            table.add_column(heading, justify="right", vertical="bottom", no_wrap=True)
        for line in lines:
            if len(own := line[line.index.isin(part)]):
                cells = {row.Index: MARKS[row.status].format(row.text) for row in own.itertuples()}
                table.add_row(_line_label(meta, own), *(cells.get(each, "") for each in part))
        shown.append(table)
    key = ["\nFigures in brackets are published."]
    if (rows["status"] == projections.BACKCAST).any():
        key.append(projections.BACKCAST_NOTE)
    if (rows["measure"] == projections.YEAR_ON_YEAR).any():
        key.append("Growth on the year is in per cent.")
    return [*shown, " ".join([*key, *projections.log_note(meta)])]


def _line_label(meta: dict[str, Any], line: pd.DataFrame) -> str:
    target, measure = line.iloc[0][["target", "measure"]]
    if measure == projections.YEAR_ON_YEAR:
        return f"  {projections.WORDS[measure]}"
    name = projections.subject(meta, target)
    return f"{name}\n  {projections.WORDS[measure]}" if measure == projections.QUARTER else name


def _by_horizon(results: Results, forecasts: pd.DataFrame) -> Table:
    meta, keys = results.meta, ["target", "horizon", "window"]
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
    return table


def _number(value: float | None) -> str:
    if value is None or pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 2) + 0:.2f}"
