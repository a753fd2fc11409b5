"""How the models disagree, and how they are weighted."""

import pandas as pd

from macrolens.tasks.report.charts import plots
from macrolens.tasks.report.charts.frames import RUN, grouped, named, where
from macrolens.tasks.report.charts.theme import colours, model_name
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Heading, Picked, Row, Table

ROUND = [*RUN, "origin"]


def blocks(target: Target, offered: pd.DataFrame) -> list[Block]:
    views = [*_spread(target, offered), *_weights(target)]
    return [Heading("How the models differ"), Row(views), *_regret(target)] if views else []


def _spread(target: Target, offered: pd.DataFrame) -> list[Block]:
    forecasts = target.forecasts
    rows = forecasts[forecasts["origin"].isin(offered["origin"].unique())]
    rows = rows[~rows["model"].isin(target.rules)]
    if rows["model"].nunique() < 2:
        return []
    data = named(rows.sort_values("forecast", ascending=False, kind="stable"))
    data = data[[*ROUND, "period", "name", "forecast"]]
    titles = {
        key: f"For {each[0]['period']}, the models range from "
        f"{target.number(each[-1]['forecast'])} to {target.number(each[0]['forecast'])}"
        for key, each in grouped(data, ROUND)
    }
    shades = colours(data["name"].unique())
    spec = plots.dots("forecast", "name", shades, number_format=target.number_format(1))
    chart = target.chart("models", "", spec, data, f"Each model's forecast ({target.unit})")
    return [Picked(chart, ROUND, titles)]


def _weights(target: Target) -> list[Block]:
    rows = where(target.table("combination"), rule="combined")
    if rows.empty or rows["model"].nunique() < 2:
        return []
    data = named(rows.fillna({"weight": 0}))[[*ROUND, "name", "weight"]]
    last = data[data["origin"] == data.groupby(RUN)["origin"].transform("max")]
    titles = {}
    for key, each in grouped(last.sort_values("weight", kind="stable"), RUN):
        top = each[-1]
        titles[key] = f"{top['name']} has the most weight in {top['origin']}: "
        titles[key] += words.percent(top["weight"])
        if top["weight"] - each[0]["weight"] < 0.02:
            titles[key] = f"The models have about equal weights in {top['origin']}"
    # Shares cannot be stacked where a rule allows negative weights.
    draw = plots.lines if (data["weight"] < 0).any() else plots.shares
    spec = draw("weight", "name", colours(data["name"].unique()), period="origin")
    rule = model_name(target.meta.get("rule") or "combined")
    subtitle = f"Weight of each model in the combined forecast, by origin (rule: {rule})"
    note = "Weights use only errors already seen."
    return [Picked(target.chart("combination", "", spec, data, subtitle, note), RUN, titles)]


def _regret(target: Target) -> list[Block]:
    rows = target.table("regret")
    if rows.empty:
        return []
    headings = {
        "rule": "Rule",
        "loss": "Loss",
        "best_expert": "Best model",
        "best_expert_loss": "Its loss",
        "best_mix_loss": "Best fixed mix's loss",
        "regret_expert": "Regret to the model",
        "regret_mix": "Regret to the mix",
    }
    rows = rows.assign(rule=rows["rule"].map(model_name))
    rows = rows.assign(best_expert=rows["best_expert"].map(model_name, na_action="ignore"))
    note = "Squared errors. The best model and the best mix are known only with hindsight."
    table = Table("", rows[[*RUN, *headings]].rename(columns=headings), note, by=RUN)
    return [Folded("The rules against hindsight", [table])]
