"""The charts of one forecast's history: its weights, its path and its episodes.

After Goulet Coulombe, Göbel and Klieber, "Dual Interpretation of Machine Learning Forecasts".
"""

import numpy as np
import pandas as pd

from macrolens.models.explain.episodes import OTHER
from macrolens.tasks.report import layers, plots
from macrolens.tasks.report.chart import Chart
from macrolens.tasks.report.reading import NO_WEIGHTS, Rows
from macrolens.tasks.report.study import Target, one_forecast
from macrolens.tasks.report.theme import BLUE, INK, MUTED, ORANGE, PALE_BLUE, model_name
from macrolens.tasks.report.weights import AVERAGED, Batch, read_batches, reported_bands
from macrolens.tasks.results import Results


def weights_svg(
    results: Results, target: str, model: str, horizon: int, window: str, origin: str
) -> str:
    """A forecast's weights over time. Where its model has none, the picture says so."""
    about = Target(results, target)
    forecast = one_forecast(about, model, horizon, window, origin)
    caption = f"{about.label}, {model_name(model)}, {about.ahead(horizon)} from {origin}."
    batches = read_batches(about, forecast)
    if not batches:
        blank = {"height": 10, "layer": [layers.rule(opacity=0, axis="x")]}
        return about.chart("weights", NO_WEIGHTS, blank, pd.DataFrame(), caption).svg()
    key = {"model": model, "horizon": horizon, "window": window, "origin": origin}
    data = batches[0].frame(reported_bands(about.read("bands", **key), forecast))
    return weights_chart(about, weights_titles(about, batches[0])[0], data, caption).svg()


def weights_chart(target: Target, title: str, data: pd.DataFrame, caption: str = "") -> Chart:
    each = layers.band("weight", "weight", color=PALE_BLUE, opacity=1, interpolate="step")
    each["encoding"]["y2"] = {"datum": 0}
    stack = [
        layers.shading(target.recessions),
        layers.band("lower", "upper", color=ORANGE, opacity=0.15, interpolate="step"),
        each,
        layers.rule(),
        layers.line("average", strokeWidth=2),
        layers.at_last(
            "average", layers.side_label(color=BLUE, text=[f"{AVERAGED}-{target.noun}", "average"])
        ),
        layers.hover("weight", ["period"], ["outcome"]),
    ]
    subtitle = f"{caption} Weight on each past {target.noun}'s outcome (bars)".strip()
    note = f"An orange band, where drawn, shows each weight's uncertainty. {target.shading_note}"
    return target.chart("weights", title, layers.over_time(stack), data, subtitle, note.strip())


def path_chart(target: Target, title: str, data: pd.DataFrame, caption: str = "") -> Chart:
    end = layers.at_last("path", layers.side_label(color=INK))
    end["encoding"]["text"] = {"field": "path", "format": target.number_format(1)}
    dot = layers.at_last(
        "path", {"type": "circle", "size": 60, "color": INK, "opacity": 1, "x": "width"}
    )
    level = layers.at_last("path", {"type": "rule", "color": MUTED, "strokeDash": [2, 3]})
    stack = [
        layers.shading(target.recessions),
        layers.band("path_lower", "path_upper"),
        level,
        layers.line("path", strokeWidth=2),
        dot,
        end,
        layers.hover("path", ["period"], ["weight", "outcome"]),
    ]
    subtitle = f"{caption} The forecast as each past {target.noun} is added, {target.unit}".strip()
    return target.chart("path", title, layers.over_time(stack), data, subtitle, target.shading_note)


def episodes_chart(target: Target, title: str, data: pd.DataFrame, caption: str = "") -> Chart:
    spec = plots.bars("contribution", "episode", number_format="+" + target.number_format(1))
    subtitle = f"{caption} What each named episode adds to the forecast, {target.unit}".strip()
    return target.chart("episodes", title, spec, data, subtitle)


def weights_titles(target: Target, batch: Batch) -> list[str]:
    weights, periods = batch.weights, batch.periods
    peaks = np.nan_to_num(batch.averages, nan=-np.inf).argmax(axis=1)
    titles = []
    for row, peak in zip(weights, peaks, strict=True):
        top = row.argmax()
        tied = np.flatnonzero(row > row[top] - 1e-9)
        if len(tied) > 1 and abs(row[tied].sum() - row.sum()) < 1e-6 and row.min() > -1e-9:
            span = f"{periods[tied[0]]} to {periods[tied[-1]]}"
            titles.append(f"The forecast weighs {len(tied)} {target.noun}s from {span} equally")
        elif row[top] > 0.4 * np.abs(row).sum() or len(periods) < AVERAGED:
            titles.append(f"The forecast leans most on {periods[top]}")
        else:
            span = f"{periods[peak - AVERAGED + 1]} to {periods[peak]}"
            titles.append(f"The forecast leans most on {span}")
    return titles


def path_titles(target: Target, batch: Batch) -> list[str]:
    ends = batch.starts + batch.contributions.sum(axis=1)
    shown = [
        (target.number(start, 1), target.number(end, 1))
        for start, end in zip(batch.starts.tolist(), ends.tolist(), strict=True)
    ]
    return [
        f"History takes the forecast from {start} to {end}"
        if start != end
        else f"History leaves the forecast at {end}"
        for start, end in shown
    ]


def episodes_title(target: Target, episodes: Rows) -> str:
    named = [row for row in episodes if row["episode"] != OTHER]
    top = max(named, key=lambda row: abs(row["contribution"]), default=None)
    if top is None or abs(top["contribution"]) < target.smallest:
        return "No named episode moves the forecast"
    return f"The episode that counts most: {top['episode']} ({target.change(top['contribution'])})"
