"""An outlook's real-time record, beside the professionals'."""

from typing import Any

import pandas as pd

from macrolens.models.settings import span_ends
from macrolens.tasks.report.charts import plots
from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.theme import BLUE, MUTED, ORANGE, model_name
from macrolens.tasks.report.page.blocks import Block, Bullets, Folded, Heading, Row, Section, Table
from macrolens.tasks.results.tables import Results

OURS = "macrolens"
MONTHS = {1: "Month 1", 2: "Month 2", 3: "Month 3"}


def section(results: Results) -> Section | None:
    if not results.has("professional_scores"):
        return None
    settings, cells = results.meta["settings"], results.table("professional_scores")
    blocks: list[Block] = [
        "Each forecast used only what was published by the end of its month, and is scored on the "
        "first release. Months are counted within the quarter, and horizon 1 is the quarter under "
        "way. RMSE is the root mean squared error, so less is better.",
        Bullets(settings["development"]),
    ]
    for name, own in cells.groupby("forecaster", sort=False):
        about = settings["professionals"][name]
        label = about["label"] or str(name)
        blocks += [Heading(label), *filter(None, [about["information"]])]
        if own["target"].nunique() > 1:
            blocks += [ratio_table(results, str(name)), *_charts(results, str(name), label)]
            blocks += [
                Folded(
                    f"{span_name(results, str(span))}: every target, horizon and month",
                    [_cell_table(results, rows, label)],
                )
                for span, rows in own.groupby("span", sort=False)
            ]
        else:
            blocks.append(_cell_table(results, own[own["horizon"] <= 1], label))
    return Section("Beside the professionals", blocks)


def span_name(results: Results, span: str) -> str:
    """The quarters that were really scored, and whether the design was chosen on them."""
    cells, chosen_on = results.table("professional_scores", span=span), _developed(results)
    name = f"{cells['first'].min()}-{cells['last'].max()}"
    if chosen_on is None:
        return name
    (first, last), (start, end) = span_ends(span), chosen_on
    if last < start or first > end:
        return f"{name}, untouched"
    return f"{name}, {'development' if start <= first and last <= end else 'partly development'}"


def _developed(results: Results) -> tuple[str, str] | None:
    span = results.meta["settings"]["development_span"]
    return span_ends(span) if span else None


def ratio_table(results: Results, forecaster: str) -> Table:
    ratios = results.table("professional_ratios", forecaster=forecaster)
    table = ratios.pivot(index="span", columns="month", values="ratio").rename(columns=MONTHS)
    middle = ratios.sort_values("month", key=lambda month: (month - 2).abs(), kind="stable")
    benchmark = model_name(results.meta["benchmark"])
    table[benchmark] = middle.groupby("span")["benchmark_ratio"].first()
    table = table.loc[ratios["span"].unique()].rename_axis(columns=None)
    table.index = pd.Index([span_name(results, each) for each in table.index], name="Quarters")
    return Table(
        "Our RMSE over theirs: below 1 we are the more accurate",
        table.reset_index(),
        f"The geometric mean over targets and horizons. {benchmark} is scored as of month 2.",
    )


def _cell_table(results: Results, cells: pd.DataFrame, label: str) -> Table:
    columns: dict[str, Any] = {
        "Target": [_label(results, *each) for each in cells[["target", "measure"]].to_numpy()],
        "Horizon": cells["horizon"],
        "Month": cells["month"],
        "Forecasts": cells["n"],
        OURS: cells["rmse"],
        label: cells["their_rmse"],
        model_name(results.meta["benchmark"]): cells["benchmark_rmse"],
        "p-value": cells["p_value"],
    }
    table = pd.DataFrame(columns)
    order = ["Target", "Horizon", "Month"]
    if cells["span"].nunique() > 1:
        names = {span: span_name(results, span) for span in cells["span"].unique()}
        kinds = cells["span"].map(names).str.replace(r"^[^,]*", "", regex=True)
        table.insert(0, "Quarters", cells["first"] + "-" + cells["last"] + kinds)
        table, order = table.assign(span=pd.factorize(cells["span"])[0]), ["span", *order]
    return Table(
        "RMSE on the same quarters",
        table.sort_values(order).drop(columns="span", errors="ignore"),
        "The p-value is of the Diebold-Mariano test that we and they are equally accurate.",
    )


def _label(results: Results, target: str, measure: str) -> str:
    about = results.meta["targets"][target]
    return about.get("level_label") or about["label"] if measure == "level" else about["label"]


def _charts(results: Results, forecaster: str, label: str) -> list[Block]:
    """Each target's forecasts of the quarter under way, as of month 2, over its first releases."""
    pairs = results.table("professionals", forecaster=forecaster, month=2, horizon=1)
    names = {"actual": "First release", "theirs": "Theirs", "forecast": OURS}
    colours = dict(zip(names.values(), (MUTED, ORANGE, BLUE), strict=True))
    charts = []
    for target, rows in pairs.dropna(subset="actual").groupby("target", sort=False):
        name = _label(results, str(target), rows["measure"].iloc[0])
        misses = rows[["forecast", "theirs"]].sub(rows["actual"], axis=0).abs()
        closer = int((misses["forecast"] < misses["theirs"]).sum())
        long = rows.rename(columns=names).melt("period", list(names.values()), "series", "value")
        low, high = rows["actual"].quantile([0.02, 0.98])
        limits = (low - (high - low) / 3, high + (high - low) / 3)
        unit = "" if rows["measure"].iloc[0] == "level" else results.meta["targets"][target]["unit"]
        charts.append(
            Chart(
                f"professionals_{forecaster}_{target}",
                f"{name}: we were closer in {closer} of {len(rows)} quarters",
                plots.lines("value", "series", colours, limits=limits),
                long,
                f"The quarter under way, as of its second month{f' ({unit})' if unit else ''}",
                f"Theirs: {label}. The most extreme quarters run off the chart.",
            )
        )
    return [Row(charts[at : at + 2]) for at in range(0, len(charts), 2)]
