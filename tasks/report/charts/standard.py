"""The charts of one forecast's history: its weights, its path and its episodes.

After Goulet Coulombe, Göbel and Klieber, "Dual Interpretation of Machine Learning Forecasts".
"""

import numpy as np
import pandas as pd

from macrolens.models.explain.episodes import OTHER
from macrolens.tasks.report.charts import layers, plots
from macrolens.tasks.report.charts.chart import Chart, Spec
from macrolens.tasks.report.charts.theme import BLUE, INK, MUTED, ORANGE, PALE_BLUE, model_name
from macrolens.tasks.report.forecast.batch import AVERAGED, Batch, moving_average
from macrolens.tasks.report.forecast.reading import NO_WEIGHTS, Rows
from macrolens.tasks.report.forecast.study import Target, one_forecast
from macrolens.tasks.report.forecast.weights import read_batches, reported_bands
from macrolens.tasks.results.tables import Results

ON_MONTHS = (
    "The weights fall on months, and a bar sums a quarter's. The latest months can weigh most by "
    "arithmetic alone, since they set the level from which the next quarter starts."
)
# The data also have rows for the parts of a forecast that are no past outcome.
PERIODS_ONLY = {"filter": "test(/^[0-9]/, toString(datum.period))"}
BY_QUARTER: list[Spec] = [
    {
        "calculate": "slice(datum.period, 0, 4) + 'Q' + ceil(toNumber(slice(datum.period, 5)) / 3)",
        "as": "period",
    },
    {"aggregate": [{"op": "sum", "field": "weight", "as": "weight"}], "groupby": ["period"]},
    {
        "window": [{"op": "sum", "field": "weight", "as": "total"}, {"op": "count", "as": "count"}],
        "sort": [{"field": "period"}],
        "frame": [1 - AVERAGED, 0],
    },
    {"calculate": f"datum.count < {AVERAGED} ? null : datum.total / {AVERAGED}", "as": "average"},
]


def weights_svg(
    results: Results, target: str, model: str, horizon: int, window: str, origin: str
) -> str:
    """A forecast's weights over time. Where its model has none, the picture says so."""
    about = Target(results, target)
    forecast = one_forecast(about, model, horizon, window, origin)
    caption = f"{about.label}, {model_name(model)}, {about.ahead(horizon)} {about.seen(origin)}."
    batches = read_batches(about, forecast)
    if not batches:
        blank = {"height": 10, "layer": [layers.rule(opacity=0, axis="x")]}
        return about.chart("weights", NO_WEIGHTS, blank, pd.DataFrame(), caption).svg()
    data = batches[0].frame(reported_bands(about, about.table("bands"), forecast))
    return weights_chart(about, weights_titles(about, batches[0])[0], data, caption).svg()


def weights_chart(target: Target, title: str, data: pd.DataFrame, caption: str = "") -> Chart:
    each = layers.band("cut_weight", "", color=PALE_BLUE, opacity=1, interpolate="step")
    each["encoding"]["y2"] = {"datum": 0}
    name = layers.side_label(color=BLUE, text=[f"{AVERAGED}-{target.noun}", "average"])
    beyond = layers.line("cut_weight", type="text", align="right", dx=-4, color=INK)
    beyond["transform"] = [
        {"filter": "datum.weight != datum.cut_weight"},
        {"window": [{"op": "row_number", "as": "place"}], "sort": [{"field": "time"}]},
    ]
    beyond["mark"]["dy"] = {"expr": "13 * (datum.place - 1)"}  # cut bars are often neighbours
    beyond["encoding"]["text"] = {"field": "weight", "format": ".2f"}
    hover = layers.hover("cut_weight", [])
    shown = ["weight"] if target.on_months else ["weight", "outcome"]
    hover["encoding"]["tooltip"] = layers.tooltip(["period"], shown)
    stack = [
        layers.shading(target.recessions),
        layers.band("cut_lower", "cut_upper", color=ORANGE, opacity=0.15, interpolate="step"),
        each,
        layers.rule(),
        layers.line("cut_average", strokeWidth=2),
        layers.at_last("cut_average", name),
        beyond,
        hover,
    ]
    spec = layers.over_time(stack)
    spec["transform"][:0] = [PERIODS_ONLY, *(BY_QUARTER if target.on_months else [])]
    spec["transform"] += _cut(["weight", "average", "lower", "upper"])
    subtitle = f"{caption} Weight on each past {target.noun}'s outcome (bars)".strip()
    note = "A cut bar shows its value. Any band, cut to fit, is the spread over members or refits."
    if target.on_months:
        note = f"A cut bar shows its value. {ON_MONTHS}"
    return target.chart("weights", title, spec, data, subtitle, f"{note} {target.shading_note}")


def _cut(fields: list[str]) -> list[Spec]:
    """Copies of the fields, cut short where a weight or two would flatten all the rest.

    A random walk in a combination does that, with all its weight on the last period. A band is
    always kept within reach of the weights.
    """
    third = {"op": "nth_value", "param": 3, "field": "size", "as": "third"}
    towers = "datum.third > 1e-6 && datum.first > 2.5 * datum.third"
    lowered = "max(1.7 * datum.third, datum.peak || 0)"  # but never through the average
    return [
        {"calculate": "abs(datum.weight)", "as": "size"},
        {
            "window": [{"op": "first_value", "field": "size", "as": "first"}, third],
            "sort": [{"field": "size", "order": "descending"}],
            "frame": [None, None],
        },
        {"joinaggregate": [{"op": "max", "field": "average", "as": "peak"}]},
        {"calculate": f"{towers} ? {lowered} : 1.5 * datum.first", "as": "cap"},
        *(
            {
                "calculate": f"isValid(datum.{name}) ? clamp(datum.{name}, -datum.cap, datum.cap) "
                ": null",
                "as": f"cut_{name}",
            }
            for name in fields
        ),
    ]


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
    spec = layers.over_time(stack, height=270)
    spec["transform"].insert(0, PERIODS_ONLY)
    subtitle = f"{caption} The forecast as each past {target.history_noun} is added ({target.unit})"
    note = f"Any band is the spread over members or refits. {target.shading_note}"
    return target.chart("path", title, spec, data, subtitle.strip(), note)


def episodes_chart(target: Target, title: str, data: pd.DataFrame, caption: str = "") -> Chart:
    spec = plots.bars("contribution", "episode", number_format="+" + target.number_format(1))
    subtitle = f"{caption} What each named episode adds to the forecast ({target.unit})".strip()
    return target.chart("episodes", title, spec, data, subtitle)


def weights_titles(target: Target, batch: Batch) -> list[str]:
    bars = batch.bars
    averages = np.nan_to_num(moving_average(bars.weights), nan=-np.inf)
    return [
        _leaning(target, bars.periods, weights, average)
        for weights, average in zip(bars.weights, averages, strict=True)
    ]


def _leaning(target: Target, periods: list[str], weights: np.ndarray, average: np.ndarray) -> str:
    def span(last: int) -> str:
        return f"{periods[last - AVERAGED + 1]} to {periods[last]}"

    top, peak = int(weights.argmax()), int(average.argmax())
    held = np.flatnonzero(np.abs(weights) > 1e-9)
    if len(held) > 1 and np.ptp(weights[held]) < 1e-9:
        ends = f"{periods[held[0]]} to {periods[held[-1]]}"
        return f"The forecast weighs {len(held)} {target.noun}s from {ends} equally"
    if len(held) < 2 * AVERAGED:
        return f"The forecast leans most on {periods[top]}"
    if weights[top] < 0.7 * AVERAGED * average[peak]:
        return f"The forecast leans most on {span(peak)}"
    # One period outweighs its neighbours, so name it, and then the best stretch without it.
    others = average.copy()
    others[top : top + AVERAGED] = -np.inf
    return (
        f"The forecast leans most on {periods[top]}, and elsewhere on {span(int(others.argmax()))}"
    )


def path_titles(target: Target, batch: Batch) -> list[str]:
    shown = [
        (target.number(start, 1), target.number(end, 1))
        for start, end in zip(batch.starts.tolist(), batch.ends.tolist(), strict=True)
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
    size = target.change(top["contribution"])
    return f"The named episode that counts most: {top['episode']} ({size})"
