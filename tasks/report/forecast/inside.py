"""Views inside the models: importances, weight diagnostics, components and the Phillips curve."""

import pandas as pd

from macrolens.tasks.report.charts import plots
from macrolens.tasks.report.charts.frames import FORECAST, RUN, SERIES, grouped, named, where
from macrolens.tasks.report.charts.theme import INK, model_name
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Heading, Picked, Picker, Row, Table

COMPONENT = "component:"
DIAGNOSTICS = {
    "concentration": "Share of the absolute weight that the heaviest 5% of periods hold",
    "leverage": "Sum of the weights, before the intercept's correction",
    "short_position": "Sum of the negative weights",
    "turnover": "Total change in the weights since the previous origin",
}


def blocks(target: Target) -> list[Block]:
    found = [*_importances(target), *_components(target), *_phillips_curve(target)]
    return [Heading("Inside the models"), *found] if found else []


def weight_blocks(target: Target) -> list[Block]:
    return [*_alignment(target), *_diagnostics(target)]


def _importances(target: Target) -> list[Block]:
    stored = target.table("importance")
    if stored.empty:
        return []
    # It has a menu of its own, since few models have importances.
    stored = stored.rename(columns={"model": "probed"})
    by = ["probed", *RUN]
    options = stored[by].drop_duplicates()
    names = {model: model_name(model) for model in options["probed"]}
    pair: list[Block] = []
    for unit, rows in stored.groupby("by", sort=False):
        top = rows.sort_values("importance", ascending=False, kind="stable").groupby(by).head(10)
        top = top.assign(indicator=top["name"].map(target.describe))
        titles = {
            key: f"{names[key[0]]} loses most without {target.short_name(each[0]['name'])}"
            if each[0]["importance"] > 0
            else f"No {unit} helps {names[key[0]]}"
            for key, each in grouped(top, by)
        }
        spec = plots.bars("importance", "indicator", number_format=",.2~r")
        subtitle = f"Rise in RMSE when each {unit} is set to its mean ({target.unit})"
        chart = target.chart(f"importance_by_{unit}", "", spec, top, subtitle)
        pair.append(Picked(chart, by, titles, ""))
    return [Picker({"probed": "Importances of"}, options, names={"probed": names}), Row(pair)]


def _components(target: Target) -> list[Block]:
    """A network's components: of its forecasts, and of its latest fit to its training data."""
    fitted = target.table("by_period").rename(columns={"train_period": "period"})
    if len(fitted):
        fitted = fitted[fitted["origin"] == fitted.groupby(SERIES)["origin"].transform("max")]
    views = [
        ("components", target.table("details"), "The parts that sum to each forecast"),
        ("fitted_components", fitted, "The parts of the fit to the training data, out of bag"),
    ]
    return [
        _component_lines(target, f"{kind}_{model}", model_name(model), rows, subtitle)
        for kind, table, subtitle in views
        if len(table)
        for model, rows in table[table["name"].str.startswith(COMPONENT)].groupby("model")
    ]


def _component_lines(
    target: Target, kind: str, model: str, rows: pd.DataFrame, subtitle: str
) -> Block:
    parts = rows["name"].str.removeprefix(COMPONENT).str.replace("_", " ")
    data = rows.assign(component=parts.map(words.capital))[[*RUN, "period", "component", "value"]]
    spread = data.groupby([*RUN, "component"], as_index=False)["value"].std()
    titles = {
        key: f"{model}: the part that moves most is {each[0]['component']}"
        for key, each in grouped(spread.sort_values("value", ascending=False), RUN)
    }
    spec = plots.lines("value", "component", None, shaded=target.recessions)
    subtitle = f"{subtitle} ({target.fitted_unit})"
    return Picked(
        target.chart(kind, "", spec, data, subtitle, target.shading_note), RUN, titles, ""
    )


def _alignment(target: Target) -> list[Block]:
    """The two factors of a least-squares weight, shown where the chosen model has them."""
    stored = target.table("by_period").rename(columns={"train_period": "period"})
    views = {
        "alignment": ("The origin is most like {}", "Cosine of its angle to each past period"),
        "scale": ("The most unusual period is {}", "Its length times each past period's"),
    }
    pair: list[Block] = []
    for name, (title, meaning) in views.items():
        if len(rows := where(stored, name=name)):
            peaks = rows.loc[rows.groupby(FORECAST)["value"].idxmax()]
            titles = {key: title.format(top["period"]) for key, (top,) in grouped(peaks, FORECAST)}
            spec = plots.series("value", shaded=target.recessions, height=160)
            subtitle = f"{name.capitalize()} of the origin's features. {meaning}"
            note = "Scale times alignment gives the weight, apart from the intercept's share."
            pair.append(
                Picked(target.chart(name, "", spec, rows, subtitle, note), FORECAST, titles, "")
            )
    return [Row(pair)] if pair else []


def _phillips_curve(target: Target) -> list[Block]:
    """A model's forecasts of the target against its forecasts of its second target."""
    second = where(target.table("details"), name="auxiliary")
    if second.empty:
        return []
    found: list[Block] = []
    for model, rows in second.groupby("model"):
        data = rows.merge(target.forecasts, on=[*SERIES, "origin", "period"])
        data = data.rename(columns={"value": "second"})[[*RUN, "period", "second", "forecast"]]
        titles = {}
        for key, each in data.groupby(RUN):
            if each["second"].nunique() > 1 and each["forecast"].nunique() > 1:
                correlation = each["second"].corr(each["forecast"])
                way = (
                    "flat" if abs(correlation) < 0.1 else "falling" if correlation < 0 else "rising"
                )
                titles[key] = (
                    f"{model_name(model)}'s forward-looking Phillips curve is {way}: "
                    f"correlation {words.number(correlation, 2)}"
                )
        spec = plots.scatter("second", "forecast", _second_label(target), ["period"], height=280)
        fit = plots.joined("second", "forecast", color=INK, strokeDash=[5, 3])
        fit["transform"] = [{"regression": "forecast", "on": "second"}]
        spec["layer"][1] = fit  # in place of the zero line, which would flatten the slope
        subtitle = f"{target.label} ({target.unit}). A dot for each origin's pair of forecasts"
        note = "The dashed line is a least-squares fit."
        chart = target.chart(f"phillips_curve_{model}", "", spec, data, subtitle, note)
        found.append(Picked(chart, RUN, titles, ""))
    return found


def _second_label(target: Target) -> str:
    second = target.setting("targets", target.name, "auxiliary")
    if not second:
        return "Forecast of the second target"
    return f"Forecast of {second['series']} ({second['transform'].replace('_', ' ')})"


def _diagnostics(target: Target) -> list[Block]:
    stored = target.table("diagnostics")
    if stored.empty:
        return []
    views: list[Block] = []
    for name, meaning in DIAGNOSTICS.items():
        label = words.capital(name.replace("_", " "))
        means = stored.groupby(SERIES)[name].mean().dropna()
        titles = {key: f"{label} averages {words.number(mean, 2)}" for key, mean in means.items()}
        spec = plots.series(name, period="origin", shaded=target.recessions, height=130)
        views.append(Picked(target.chart(name, "", spec, stored, meaning), SERIES, titles, ""))
    folded = Folded("The shape of the weights, origin by origin", [Row(views[:2]), Row(views[2:])])
    return [*_diagnostics_table(target, stored), folded]


def _diagnostics_table(target: Target, stored: pd.DataFrame) -> list[Block]:
    """Each model's diagnostics at the origins that the study singles out."""
    rows = named(target.distinct(stored[stored["origin"].isin(target.chosen_origins)]))
    if rows.empty:
        return []
    periods = rows.merge(target.forecasts[[*SERIES, "origin", "period"]])
    total = stored.groupby(SERIES, as_index=False)["turnover"].sum()
    data = periods.drop(columns="turnover").merge(total)
    headings = {"name": "Model", "window": "Window", "origin": "Origin", "period": "For"}
    headings |= {name: words.capital(name.replace("_", " ")) for name in DIAGNOSTICS}
    note = "Turnover is summed over all the window's origins."
    data = data[["horizon", *headings]].rename(columns=headings)
    return [Table("The weights at the study's chosen origins", data, note, by=["horizon"])]
