"""A study's scores at a glance, and beside the published ones where it replicates a paper."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from macrolens.tasks.report.charts import layers
from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.frames import SERIES, among, grouped, named
from macrolens.tasks.report.charts.theme import BLUE, GREY, model_name
from macrolens.tasks.report.forecast.record import beats
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Row, Section, Table

CELL = ["model", "horizon", "span"]


def glance(targets: Sequence[Target]) -> list[Block]:
    """A row for each target, horizon and span: the headline model, and the best in hindsight."""
    rows = pd.DataFrame([row for target in targets for row in _cases(target)])
    if rows.empty:
        return []
    benchmark = model_name(targets[0].meta["benchmark"])
    ratios = rows["Relative RMSE"].dropna()
    subject = rows["Model"][0] if rows["Model"].nunique() == 1 else "The headline model"
    title = f"{subject} does not beat the {benchmark} benchmark"
    if wins := sum(map(beats, ratios)):
        title = f"{subject} beats the {benchmark} benchmark in {wins} of {len(ratios)} rows"
    same = [name for name in ("Model", "Window") if rows[name].nunique() == 1]
    note = f"RMSE is relative to {benchmark}: below 1 is better. The best is picked with hindsight."
    if any(target.setting("outside") for target in targets):
        note += " An outside forecast's ratio is over the periods that it covers."
    return [Table(title, rows.drop(columns=same), note, decimals=3)]


def _cases(target: Target) -> Iterator[dict[str, Any]]:
    """Where windows cover the same span, the headline one speaks for it."""
    scores = target.table("scores")
    if scores.empty:
        return
    scores = _headline_first(target, target.distinct(scores).dropna(subset="relative_rmse"))
    ordered = scores.drop_duplicates(CELL).sort_values("horizon", kind="stable")
    for (horizon, window, span), each in grouped(ordered, ["horizon", "window", "span"]):
        best = min(each, key=lambda row: row["relative_rmse"])
        head = next((row for row in each if row["model"] == target.models[0]), None)
        ratios = {row["model"]: row["relative_rmse"] for row in each}
        yield {
            "Target": target.label,
            "Horizon": horizon,
            "Relative RMSE": head and head["relative_rmse"],
            **{model_name(name): ratios.get(name) for name in target.setting("outside") or ()},
            "RMSE": head and target.number(head["rmse"], 1),
            "Scored over": words.span(span),
            "Window": window,
            "Forecasts": (head or best)["n"],
            "Model": model_name(target.models[0]),
            "Best": f"{model_name(best['model'])}, {best['relative_rmse']:.3f}",
        }


def _headline_first(target: Target, scores: pd.DataFrame) -> pd.DataFrame:
    return scores.sort_values("window", key=lambda name: name != target.window, kind="stable")


def coverage(targets: Sequence[Target]) -> list[Block]:
    """How often the headline intervals held the outturn, pooled over targets and horizons."""
    rows = pd.concat(among(each.table("coverage"), each.latest, SERIES) for each in targets)
    if rows.empty or not rows["n"].sum():
        return []
    pooled = rows.assign(held=rows["n"] * rows["coverage"]).groupby("level")[["held", "n"]].sum()
    pooled = pooled[pooled["n"] > 0]
    levels = words.listed(map(words.percent, pooled.index))
    held = words.listed(map(words.percent, pooled["held"] / pooled["n"]))
    return [
        f"Over all targets and horizons, the headline {levels} intervals held {held} of outturns."
    ]


def replication(targets: Sequence[Target]) -> Section:
    cells = [(target, _beside(target)) for target in targets]
    tables: list[Block] = [
        _table(target, str(metric), rows)
        for target, each in cells
        if len(each)
        for metric, rows in each.groupby("metric", sort=False)
    ]
    if not tables:
        return Section("Replication", [])
    every = pd.concat(each.assign(target=target.label) for target, each in cells if len(each))
    ratios = every[every["metric"] == "relative_rmse"].dropna(subset="obtained")
    chart = [_chart(targets[0], ratios)] if len(ratios) else []
    pairs = [Row(tables[start : start + 2]) for start in range(0, len(tables), 2)]
    return Section("Replication", [*chart, *(tables if ratios["span"].nunique() > 2 else pairs)])


def _beside(target: Target) -> pd.DataFrame:
    """Each published figure with the one obtained, which is missing where it was not run."""
    published = pd.DataFrame(
        [each for each in target.meta.get("published", []) if each["target"] == target.name]
    )
    scores = target.table("scores")
    if published.empty or scores.empty:
        return pd.DataFrame()
    scores = _headline_first(target, scores)
    metrics = [name for name in published["metric"].unique() if name in scores]
    obtained = scores.drop_duplicates(CELL).melt(CELL, metrics, "metric", "obtained")
    return named(published.rename(columns={"value": "published"}).merge(obtained, how="left"))


def _table(target: Target, metric: str, rows: pd.DataFrame) -> Table:
    decimals = 0 if rows["published"].abs().min() >= 100 else 3
    cells: dict[str, dict[str, str]] = {}
    for row in rows.itertuples():
        ours = "not run" if pd.isna(row.obtained) else words.number(row.obtained, decimals)
        theirs = words.number(row.published, decimals)
        column = f"{target.ahead(row.horizon)}, {words.span(row.span)}"
        cells.setdefault(row.name, {})[column] = f"{ours} ({theirs})"
    data = pd.DataFrame([{"Model": model} | columns for model, columns in cells.items()])
    name = metric.replace("_", " ").replace("rmse", "RMSE").replace("mae", "MAE")
    return Table(f"{target.label}: {name}, obtained (published)", data)


def _chart(target: Target, rows: pd.DataFrame) -> Chart:
    data = rows[["target", "name", "horizon", "span", "published", "obtained"]]
    distance = (data["obtained"] - data["published"]).abs()
    both = data[["published", "obtained"]].to_numpy()
    ends = [round(float(both.min()) / 1.06, 3), round(float(both.max()) * 1.06, 3)]
    scale = {"type": "log" if ends[0] > 0 else "linear", "domain": ends, "nice": False}
    ticks = [0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.5, 2, 3, 4, 6, 10]
    position = {
        axis: {"field": field, "type": "quantitative", "scale": scale}
        | {
            "axis": {
                "title": field.capitalize(),
                "values": ticks,
                "format": "~g",
                "labelOverlap": True,
            }
        }
        for axis, field in (("x", "published"), ("y", "obtained"))
    }
    equal = {
        "data": {"values": [{"published": end, "obtained": end} for end in ends]},
        "mark": {"type": "line", "color": GREY},
        "encoding": position,
    }
    tips = layers.tooltip(["target", "name", "horizon", "span"], ["published", "obtained"])
    dots = {
        "mark": {"type": "circle", "size": 60, "color": BLUE, "opacity": 0.7},
        "encoding": position | {"tooltip": tips},
    }
    title = (
        f"Our {len(data)} scores lie a median {distance.median():.2f} from the published ones, "
        f"and at most {distance.max():.2f}"
    )
    subtitle = "Relative RMSE, on log scales. Above the line, ours is worse than the paper's"
    spec = {"height": 300, "layer": [equal, dots]}
    return Chart("replication", title, spec, data, subtitle, words.source(target.meta))
