"""All the models side by side: scores, Diebold-Mariano tests and the model confidence set."""

import pandas as pd

from macrolens.tasks.report.charts import plots
from macrolens.tasks.report.charts.frames import grouped, named
from macrolens.tasks.report.charts.theme import colours, model_name
from macrolens.tasks.report.forecast.record import SIGNIFICANT, beats
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Picked, Picker, Row, Table

SPAN = ["horizon", "window", "span"]
HEADINGS = {
    "name": "Model",
    "n": "Forecasts",
    "rmse": "RMSE",
    "relative_rmse": "Relative RMSE",
    "mae": "MAE",
    "relative_mae": "Relative MAE",
    "bias": "Bias",
    "correlation": "Correlation",
    "p_value": "Confidence set, p",
    "included": "In the set",
}


def blocks(target: Target) -> list[Block]:
    scores = target.table("scores")
    if scores.empty:
        return []
    spans = scores[SPAN].drop_duplicates()
    shown = {span: words.span(span) for span in spans["span"]}
    ranked = named(scores).sort_values("relative_rmse", kind="stable")
    return [
        Picker({"span": "Scored over"}, spans, names={"span": shown}),
        Row([_ranking(target, ranked), *_tests(target)]),
        Folded("Every score", [_table(target, ranked)]),
    ]


def _ranking(target: Target, ranked: pd.DataFrame) -> Picked:
    benchmark = model_name(target.meta["benchmark"])
    data = target.distinct(ranked).dropna(subset="relative_rmse")[
        [*SPAN, "name", "n", "rmse", "relative_rmse"]
    ]
    titles = {}
    for key, rows in grouped(data, SPAN):
        winners = sum(beats(row["relative_rmse"]) for row in rows)
        titles[key] = f"No model beats {benchmark}"
        if winners:
            verb = "beats" if winners == 1 else "beat"
            titles[key] = (
                f"{winners} of {len(rows) - 1} {verb} {benchmark}, led by {rows[0]['name']}"
            )
    spec = plots.dots("relative_rmse", "name", colours(data["name"].unique()), reference=1)
    subtitle = f"RMSE relative to {benchmark}. Below 1 is better"
    return Picked(target.chart("scores", "", spec, data, subtitle), SPAN, titles)


def _tests(target: Target) -> list[Block]:
    tests = target.table("comparisons")
    if tests.empty or tests["statistic"].isna().all():
        return []
    tests = named(tests.dropna(subset="statistic"))
    data = tests[[*SPAN, "name", "statistic", "p_value"]].assign(
        against=tests["against"].map(model_name)
    )
    kept = {}
    for key, rows in grouped(target.table("confidence_set"), SPAN):
        inside = sum(bool(row["included"]) for row in rows)
        kept[key] = f"; the confidence set keeps {inside} of {len(rows)} models"
        if pd.isna(rows[0]["p_value"]):
            kept[key] = "; too few forecasts for a confidence set"
    titles = {}
    for key, rows in grouped(data, SPAN):
        differ = sum(row["p_value"] < SIGNIFICANT for row in rows) // 2
        titles[key] = f"{differ} of {len(rows) // 2} pairs differ significantly{kept.get(key, '')}"
    level = f"datum.p_value < {SIGNIFICANT / 2} ? 1 : datum.p_value < {SIGNIFICANT} ? 0.5 : 0"
    spec = plots.heat_map("name", "against", "statistic", "verdict", 1)
    spec["transform"] = [
        {"calculate": f"(datum.statistic < 0 ? -1 : 1) * ({level})", "as": "verdict"}
    ]
    subtitle = "Diebold-Mariano statistics. Blue: the row's model is better. Orange: it is worse"
    note = (
        f"Dark cells are significant at {words.percent(SIGNIFICANT / 2)} and pale ones at "
        f"{words.percent(SIGNIFICANT)}, with Newey-West errors."
    )
    chart = target.chart("tests", "", spec, data, subtitle, note)
    return [Picked(chart, SPAN, titles, "This span has too few forecasts for a test.")]


def _table(target: Target, ranked: pd.DataFrame) -> Table:
    members = target.table("confidence_set")
    if len(members):
        verdicts = members["included"].map({True: "yes", False: "no"})
        members = members.assign(
            included=verdicts.where(members["p_value"].notna(), "too few forecasts")
        )
        ranked = ranked.merge(members, on=[*SPAN, "model"], how="left")
    sized = {
        name: ranked[name].map(lambda value: target.number(value, 1), na_action="ignore")
        for name in ("rmse", "mae", "bias")
    }
    columns = [*SPAN, *(name for name in HEADINGS if name in ranked)]
    data = ranked.assign(**sized)[columns].rename(columns=HEADINGS)
    return Table("", data, f"RMSE, MAE and bias: {target.unit}.", decimals=3, by=SPAN)
