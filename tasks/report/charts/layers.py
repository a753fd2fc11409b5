"""The Vega-Lite layers that charts are made of.

Each takes its extent from the rows that it is given, so a page can swap the rows under a chart.
Column names reach expressions here; text from the data never does.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from macrolens.tasks.report.charts.chart import HOVER, LINE_HEIGHT, PIXELS_A_LETTER, Spec
from macrolens.tasks.report.charts.theme import BLUE, MUTED, PALETTE

Spans = Iterable[Mapping[str, str]]  # each with a `start` and an `end`, as YYYY-MM
Colours = Mapping[str, str] | None  # None takes the palette in turn
Limits = tuple[float, float] | None

HEIGHT = 230
LABEL_HEIGHT = 15
TIME = {
    "field": "time",
    "type": "quantitative",
    "scale": {"zero": False, "nice": False},
    "axis": {"title": None, "format": "d", "tickMinStep": 1, "tickCount": {"expr": "width / 70"}},
}


def over_time(layers: Sequence[Spec], period: str = "period", height: int = HEIGHT) -> Spec:
    """A view whose layers can use TIME: the middle of each row's period, in years."""
    text = f"toString(datum.{period})"
    within = f"(toNumber(slice({text}, 5, 7)) - 0.5) / (slice({text}, 4, 5) == 'Q' ? 4 : 12)"
    time = f"toNumber(slice({text}, 0, 4)) + (length({text}) == 4 ? 0 : {within})"
    return {"height": height, "transform": [{"calculate": time, "as": "time"}], "layer": [*layers]}


def number(field: str, limits: Limits = None, title: str | None = None) -> Spec:
    """A quantitative position. All the layers of a view must give it the same limits."""
    scale = {"domain": list(limits), "nice": False} if limits else {}
    return {
        "field": field,
        "type": "quantitative",
        "scale": scale | {"zero": False},
        "axis": {"title": title},
    }


def category(field: str) -> Spec:
    """Names down the side, in the order of the rows. A long one goes on in further lines."""
    line = f"regexp('(.{{1,' + floor(frame / {PIXELS_A_LETTER}) + '}})( +|$)', 'g')"
    lines = f"split(trim(replace(trim('' + datum.value), {line}, '$1\\n')), '\\n')"
    axis = {
        "title": None,
        "grid": False,
        "labelLimit": 0,
        "labelExpr": lines,
        "labelLineHeight": LINE_HEIGHT,
        "labelOffset": {"expr": f"(1 - length({lines})) * {LINE_HEIGHT / 2}"},
    }
    return {"field": field, "type": "nominal", "sort": None, "axis": axis}


def coloured(field: str, colours: Colours) -> Spec:
    scale = {"range": list(PALETTE)}
    if colours:
        scale = {"domain": list(colours), "range": list(colours.values())}
    return {"field": field, "type": "nominal", "scale": scale, "legend": None}


def present(field: str) -> Spec:
    return {"filter": f"isValid(datum.{field})"}


def shading(spans: Spans) -> Spec:
    """Grey bars over the spans, cut to the years that the data cover."""
    years = [[_year(span["start"], -1), _year(span["end"], 0)] for span in spans]
    extent = [{"op": op, "field": "time", "as": op} for op in ("min", "max")]
    return {
        "transform": [
            {"aggregate": extent},
            {"calculate": str(years), "as": "span"},
            {"flatten": ["span"]},
            {"calculate": "max(datum.span[0], datum.min)", "as": "time"},
            {"calculate": "min(datum.span[1], datum.max)", "as": "until"},
            {"filter": "datum.time < datum.until"},
        ],
        "mark": {"type": "rect", "color": MUTED, "opacity": 0.13},
        "encoding": {"x": TIME, "x2": {"field": "until"}},
    }


def rule(at: float = 0, axis: str = "y", **mark: Any) -> Spec:
    """A line across the chart, which also brings `at` into view."""
    return {
        "data": {"values": [{}]},
        "mark": {"type": "rule", "color": MUTED} | mark,
        "encoding": {axis: {"datum": at, "type": "quantitative"}},
    }


def line(field: str, limits: Limits = None, **mark: Any) -> Spec:
    return {
        "transform": [present(field)],
        "mark": {"type": "line", "color": BLUE, "clip": bool(limits)} | mark,
        "encoding": {"x": TIME, "y": number(field, limits)},
    }


def band(lower: str, upper: str, limits: Limits = None, **mark: Any) -> Spec:
    return {
        "transform": [present(lower)],
        "mark": {"type": "area", "color": BLUE, "opacity": 0.18, "clip": bool(limits)} | mark,
        "encoding": {"x": TIME, "y": number(lower, limits), "y2": {"field": upper}},
    }


def end_labels(
    value: str, series: str, colours: Colours, limits: Limits = None, height: int = HEIGHT
) -> Spec:
    """Each line's name beside its last point, pushed apart where names would overlap."""
    low, high = limits or ("min(datum.low, datum.floor)", "datum.high")
    gap = f"({high} - {low}) * {LABEL_HEIGHT / height}"
    extent = [("min", value, "low"), ("max", value, "high")]
    last = {"window": [{"op": "row_number", "as": "age"}], "groupby": [series]}
    return {
        "transform": [
            present(value),
            {"joinaggregate": [{"op": op, "field": of, "as": to} for op, of, to in extent]},
            {"calculate": "datum.low < datum.high / 2 ? 0 : datum.low", "as": "floor"},
            last | {"sort": [{"field": "time", "order": "descending"}]},
            {"filter": "datum.age == 1"},
            {"calculate": f"clamp(datum.{value}, {low}, {high})", "as": "end"},
            {"window": [{"op": "row_number", "as": "place"}], "sort": [{"field": "end"}]},
            # A running maximum lifts each label just clear of the one below.
            {"calculate": f"datum.end - datum.place * {gap}", "as": "base"},
            {"window": [{"op": "max", "field": "base", "as": "top"}], "sort": [{"field": "place"}]},
            {"calculate": "datum.top - datum.base", "as": "lift"},
            {"joinaggregate": [{"op": "mean", "field": "lift", "as": "drift"}]},
            {"calculate": "datum.end + datum.lift - datum.drift", "as": "label"},
        ],
        "mark": side_label(),
        "encoding": {
            "y": number("label", limits),
            "text": {"field": series},
            "color": coloured(series, colours),
        },
    }


def at_last(field: str, mark: Spec) -> Spec:
    """A mark at the height of the field's last value."""
    newest = {"window": [{"op": "row_number", "as": "age"}]}
    return {
        "transform": [
            present(field),
            newest | {"sort": [{"field": "time", "order": "descending"}]},
            {"filter": "datum.age == 1"},
        ],
        "mark": mark,
        "encoding": {"y": number(field)},
    }


def side_label(**mark: Any) -> Spec:
    """A text mark in the right margin."""
    place = {"x": "width", "dx": 6, "align": "left", "limit": {"expr": "max(frame * 0.28, 116)"}}
    return {"type": "text", "fontWeight": "bold"} | place | mark


def tooltip(words: Sequence[str], numbers: Sequence[str]) -> list[Spec]:
    return [{"field": field, "type": "nominal"} for field in words] + [
        {"field": field, "type": "quantitative", "format": ",.4~r"} for field in numbers
    ]


def hover(
    value: str, words: Sequence[str], numbers: Sequence[str] = (), limits: Limits = None
) -> Spec:
    """Unseen points that show their row under the pointer."""
    return {
        "description": HOVER,
        "transform": [present(value)],
        "mark": {"type": "circle", "size": 120, "opacity": 0, "clip": True, "aria": False},
        "encoding": {
            "x": TIME,
            "y": number(value, limits),
            "tooltip": tooltip(words, [value, *numbers]),
        },
    }


def _year(month: str, shift: int) -> float:
    return round(int(month[:4]) + (int(month[5:7]) + shift) / 12, 3)
