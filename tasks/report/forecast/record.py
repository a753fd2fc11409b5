"""The track record: past forecasts over outturns, against the benchmark."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.report.charts import layers, plots
from macrolens.tasks.report.charts.frames import SERIES, grouped, named, records, where
from macrolens.tasks.report.charts.layers import Limits
from macrolens.tasks.report.charts.theme import OUTTURN, colours, model_name
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Heading, Key, Picked, PickedText

SIGNIFICANT = 0.1
FAR = 6  # interquartile ranges from the median, beyond which an outturn would flatten the chart


def blocks(target: Target) -> list[Block]:
    return [Heading("Track record"), _chart(target), PickedText(SERIES, _sentences(target))]


def verdict(target: Target, score: Mapping[str, Any]) -> str:
    """One row of `scores` in words. A tie to the nearest per cent is not a win."""
    model, benchmark = model_name(score["model"]), model_name(target.meta["benchmark"])
    ratio = score["relative_rmse"]
    if score["model"] == target.meta["benchmark"]:
        return f"{model} is the benchmark: its RMSE is {target.number(score['rmse'], 1)}"
    if pd.isna(ratio):
        return f"{model} cannot be compared with the {benchmark} benchmark"
    if beats(ratio):
        return f"{model} beats the {benchmark} benchmark: RMSE {words.percent(1 - ratio)} lower"
    gap = "about equal" if ratio < 1.005 else f"{words.percent(ratio - 1)} higher"
    return f"{model} does not beat the {benchmark} benchmark: RMSE {gap}"


def beats(relative_rmse: float) -> bool:
    return bool(relative_rmse < 0.995)


def tests_against_benchmark(target: Target) -> dict[Key, float]:
    """Diebold-Mariano p-values, by model, horizon, window and span."""
    tests = where(target.table("comparisons"), against=target.meta["benchmark"])
    return {key: rows[0]["p_value"] for key, rows in grouped(tests, [*SERIES, "span"])}


def _chart(target: Target) -> Picked:
    forecasts, benchmark = target.forecasts, target.meta["benchmark"]
    run = ["horizon", "window", "period"]
    lines = named(forecasts)[["model", *run, "name", "forecast"]]
    lines = lines.rename(columns={"forecast": "value"})
    # A row without a model is drawn whichever model is chosen.
    lines["model"] = lines["model"].mask(lines["model"] == benchmark)
    known = forecasts.dropna(subset="actual").drop_duplicates(run)
    parts = [known[run].assign(name=OUTTURN, value=known["actual"]), lines]
    limits, note = _limits(target, known)
    under, subtitle = [], f"Forecasts by the period that they were for ({target.unit})"
    if percent := target.quoted_percent:
        bounds = [f"lower_{percent}", f"upper_{percent}"]
        parts.append(forecasts[["model", *run, *bounds]].dropna())
        under = [layers.band(bounds[0], bounds[1], limits, opacity=0.13)]
        subtitle += f". A band, where drawn, is the {percent}% interval"
    data = pd.concat(parts, ignore_index=True)
    spec = plots.lines(
        "value",
        "name",
        colours([OUTTURN, *lines["name"].unique()]),
        shaded=target.recessions,
        bold=[OUTTURN],
        zero=bool(known["actual"].min() < 0),
        limits=limits,
        under=under,
        height=260,
    )
    titles: dict[Key, str] = dict.fromkeys(
        map(tuple, forecasts[SERIES].drop_duplicates().to_numpy()), "No forecast is scored yet"
    )
    for key, rows in grouped(target.overall, SERIES):
        titles[key] = f"{verdict(target, rows[0])} over {words.span(rows[0]['span'])}"
    chart = target.chart("track_record", "", spec, data, subtitle, note + target.shading_note)
    return Picked(chart, SERIES, titles)


def _limits(target: Target, known: pd.DataFrame) -> tuple[Limits, str]:
    """An axis that leaves out a few extreme outturns, and the note that names them."""
    if known.empty or not target.one_scale:
        return None, ""
    actual = known.drop_duplicates("period").set_index("period")["actual"].sort_index()
    low, middle, high = np.quantile(actual, [0.25, 0.5, 0.75])
    far = (actual - middle).abs() > FAR * (high - low)
    if not 0 < far.sum() <= 6 or high == low:
        return None, ""
    near = actual[~far]
    margin = 0.6 * (near.max() - near.min())
    limits = min(near.min() - margin, 0 if actual.min() < 0 else np.inf), near.max() + margin
    beyond = actual[~actual.between(*limits)]
    if beyond.empty:
        return None, ""
    listed = words.listed(f"{period} ({target.number(value)})" for period, value in beyond.items())
    note = f"The axis is cut. Beyond it lie the outturns of {listed}, which the scores include. "
    return (round(float(limits[0]), 6), round(float(limits[1]), 6)), note


def _sentences(target: Target) -> dict[Key, list[str]]:
    p_values = tests_against_benchmark(target)
    lines: dict[Key, list[str]] = {}
    for score in records(target.table("scores")):
        key = tuple(score[name] for name in SERIES)
        text = f"{words.span(score['span'])}, {words.count(score['n'], 'forecast')}. "
        text += verdict(target, score)
        if not pd.isna(p_value := p_values.get((*key, score["span"]), np.nan)):
            judged = "significant" if p_value < SIGNIFICANT else "not significant"
            text += f" ({judged}, p {'< 0.01' if p_value < 0.01 else f'= {p_value:.2f}'})"
        text += "."
        lines.setdefault(key, []).append(text)
    for key, rows in grouped(target.table("coverage"), SERIES):
        rows = [row for row in rows if row["n"]]
        if rows:
            levels = words.listed(words.percent(row["level"]) for row in rows)
            held = words.listed(words.percent(row["coverage"]) for row in rows)
            count = words.count(min(row["n"] for row in rows), "outturn")
            lines.setdefault(key, []).append(f"The {levels} intervals held {held} of {count}.")
    return lines
