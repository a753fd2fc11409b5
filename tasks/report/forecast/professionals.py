"""An outlook's real-time record, beside the professionals'."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.settings import span_ends
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts import plots
from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.frames import grouped, where
from macrolens.tasks.report.charts.theme import BLUE, MUTED, ORANGE, model_name
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Row, Section, Table
from macrolens.tasks.results.tables import Results

MONTHS = {1: "Month 1", 2: "Month 2", 3: "Month 3"}


def sections(results: Results) -> list[Section]:
    """One for each forecaster."""
    if not results.has("professional_scores"):
        return []
    settings, cells = results.meta["settings"], results.table("professional_scores")
    opening: list[Block] = [
        "Each forecast used only what was published by the end of its month, and is scored on the "
        "first release. Months are counted within the quarter, and horizon 1 is the quarter under "
        "way. RMSE is the root mean squared error, so less is better.",
        *settings["development"],
    ]
    found = [Section("How it was scored", opening)]
    for name, own in cells.groupby("forecaster", sort=False):
        about = settings["professionals"][name]
        label = about["label"] or str(name)
        blocks: list[Block] = [*filter(None, [about["information"]])]
        if own["target"].nunique() > 1:
            blocks += [ratio_table(results, str(name)), _by_horizon(results, own)]
        elif len(near := own[own["horizon"] == 1]):
            blocks.append(_by_month(results, near))
        charts = _charts(results, str(name), label)
        blocks += [Row(charts[at : at + 3]) for at in range(0, len(charts), 3)]
        tables = [_cell_table(results, rows, label) for _, rows in own.groupby("span", sort=False)]
        blocks.append(Folded("Every RMSE, by target, horizon and month", tables))
        found.append(Section(label, blocks))
    return found


def span_name(results: Results, cells: pd.DataFrame) -> str:
    """The quarters of one span that were scored, and whether the design was chosen on them."""
    first, last = cells["first"].min(), cells["last"].max()
    name = first if first == last else f"{first}–{last}"
    if (chosen_on := _developed(results)) is None:
        return name
    start, end = chosen_on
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
    cells = results.table("professional_scores", forecaster=forecaster)
    names = [span_name(results, where(cells, span=each)) for each in table.index]
    table.index = pd.Index(names, name="Quarters")
    return Table(
        "Our RMSE over theirs: below 1 we are the more accurate",
        table.reset_index(),
        f"The geometric mean over targets and horizons. The last column is the {benchmark} "
        "benchmark's RMSE over theirs, as of month 2.",
    )


def _by_horizon(results: Results, cells: pd.DataFrame) -> Table:
    cells = cells[cells["horizon"] >= 1]
    lines: dict[tuple[str, int], dict[str, str]] = {}
    for _, own in cells.groupby("span", sort=False):
        span = span_name(results, own)
        for (target, measure, horizon), rows in grouped(own, ["target", "measure", "horizon"]):
            ratios = {row["month"]: row["rmse"] / (row["their_rmse"] or np.nan) for row in rows}
            line = lines.setdefault((_label(results, target, measure), horizon), {})
            line[span] = _each_month(ratios)
    rows = [{"Target": name, "Horizon": at} | line for (name, at), line in lines.items()]
    return Table("The same by target and horizon, as of months 1 / 2 / 3", pd.DataFrame(rows))


def _by_month(results: Results, cells: pd.DataFrame) -> Table:
    names = {"rmse": "Ours", "their_rmse": "Theirs"}
    names["benchmark_rmse"] = model_name(results.meta["benchmark"])
    spans = {span_name(results, own): own for _, own in cells.groupby("span", sort=False)}
    rows = [
        {"Quarters": span, "Forecasts": _each_month(own.set_index("month")["n"].to_dict(), 0)}
        | {said: _each_month(own.set_index("month")[at].to_dict()) for at, said in names.items()}
        for span, own in spans.items()
    ]
    label = _label(results, *cells[["target", "measure"]].iloc[0])
    title = f"{label} in the quarter under way: RMSE as of months 1 / 2 / 3"
    return Table(title, pd.DataFrame(rows), "All are scored on the same quarters.")


def _each_month(values: Mapping[Any, float], places: int = 2) -> str:
    figures = (values.get(month, np.nan) for month in MONTHS)
    return " / ".join("–" if pd.isna(each) else words.number(each, places) for each in figures)


def _cell_table(results: Results, cells: pd.DataFrame, label: str) -> Table:
    columns: dict[str, Any] = {
        "Target": [_label(results, *each) for each in cells[["target", "measure"]].to_numpy()],
        "Horizon": cells["horizon"],
        "Month": cells["month"],
        "Forecasts": cells["n"],
        "Ours": cells["rmse"],
        "Theirs": cells["their_rmse"],
        model_name(results.meta["benchmark"]): cells["benchmark_rmse"],
        "p-value": cells["p_value"],
    }
    return Table(
        f"{label}: {span_name(results, cells)}",
        pd.DataFrame(columns).sort_values(["Target", "Horizon", "Month"]),
        "The p-value is of the Diebold-Mariano test that we and they are equally accurate.",
    )


def _label(results: Results, target: str, measure: str) -> str:
    is_level = measure == projections.LEVEL
    about = results.meta["targets"][target]
    return projections.subject(results.meta, target) if is_level else about["label"]


def _charts(results: Results, forecaster: str, label: str) -> list[Block]:
    """Each target's forecasts of the quarter under way, as of month 2, over its first releases."""
    pairs = results.table("professionals", forecaster=forecaster, month=2, horizon=1)
    names = {"actual": "Outturn", "theirs": "Theirs", "forecast": "Ours"}
    colours = dict(zip(names.values(), (MUTED, ORANGE, BLUE), strict=True))
    charts: list[Block] = []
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
                plots.lines("value", "series", colours, limits=limits, height=180),
                long,
                f"The quarter under way, as of its second month{f' ({unit})' if unit else ''}",
                f"Theirs: {label}. The most extreme quarters may run off the chart.",
            )
        )
    return charts
