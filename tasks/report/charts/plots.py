"""General chart builders. Each gives the `spec` of a Chart, from the names of its data's columns.

Data are long, and periods are text: `2024`, `2024Q1` or `2024-03`.
"""

from collections.abc import Sequence
from typing import Any

from macrolens.tasks.report.charts import layers
from macrolens.tasks.report.charts.chart import Spec
from macrolens.tasks.report.charts.layers import (
    HEIGHT,
    Colours,
    Limits,
    Spans,
    category,
    coloured,
    number,
)
from macrolens.tasks.report.charts.theme import BLUE, GREY, GRID, INK, ORANGE


def lines(
    value: str,
    series: str,
    colours: Colours,
    *,
    period: str = "period",
    shaded: Spans = (),
    bold: Sequence[str] = (),
    zero: bool = True,
    limits: Limits = None,
    under: Sequence[Spec] = (),
    height: int = HEIGHT,
) -> Spec:
    """A labelled line over time for each `series`. `under` holds further layers, such as a band."""
    drawn = layers.line(value, limits)
    thick = {"test": {"field": series, "oneOf": list(bold)}, "value": 2.4}
    drawn["encoding"] |= {
        "color": coloured(series, colours),
        "size": {"condition": thick, "value": 1.4} if bold else {"value": 1.7},
    }
    stack = [
        layers.shading(shaded),
        *under,
        *([layers.rule()] if zero else []),
        drawn,
        layers.end_labels(value, series, colours, limits, height),
        layers.hover(value, [period, series], limits=limits),
    ]
    return layers.over_time(stack, period, height)


def shares(
    value: str,
    series: str,
    colours: Colours,
    *,
    period: str = "period",
    height: int = HEIGHT,
) -> Spec:
    """Non-negative parts stacked over time, each labelled beside its last share."""
    stacked = {"stack": value, "groupby": ["time"], "sort": [{"field": series}], "as": ["lo", "hi"]}
    area = layers.band("lo", "hi", opacity=0.85, stroke="white", strokeWidth=0.5)
    area["encoding"]["color"] = coloured(series, colours)
    hover = layers.hover("middle", [])
    hover["encoding"]["tooltip"] = layers.tooltip([period, series], [value])
    labels = layers.end_labels("middle", series, colours, height=height)
    view = layers.over_time([area, labels, hover], period, height)
    # Shares that sum to a hair over 1 would add a step to the axis.
    rounded = {"calculate": "round(datum.hi * 1e9) / 1e9", "as": "hi"}
    middle = {"calculate": "(datum.lo + datum.hi) / 2", "as": "middle"}
    view["transform"] += [stacked, rounded, middle]
    return view


def bars(
    value: str,
    name: str,
    colours: Colours = None,
    *,
    base: float = 0,
    number_format: str = ",.2f",
) -> Spec:
    """A bar from `base` for each row, in order: blue above and orange below, or in `colours`."""
    by_sign = {"condition": {"test": f"datum.{value} < {base}", "value": ORANGE}, "value": BLUE}
    bar = {
        "mark": {"type": "bar", "height": {"band": 0.7}},
        "encoding": {
            "x": number(value) | {"axis": None, "stack": None},
            "x2": {"datum": base},
            "y": category(name),
            "color": coloured(name, colours) if colours else by_sign,
            "tooltip": layers.tooltip([name], [value]),
        },
    }
    label = _row_label(value, name, f"max(datum.{value}, {base})", number_format)
    label["encoding"]["x"]["axis"] = None
    # An unseen copy in the margin keeps room for the longest bar's label.
    room = _margin_values(value, category(name), number_format, opacity=0, aria=False)
    return _rows(name, [bar, label, room, layers.rule(base, "x")])


def waterfall(name: str, start: str, end: str, number_format: str) -> Spec:
    """A row for each step: a bar from `start` to `end`, or with no `start` a dot for a total."""
    total, change = f"!isValid(datum.{start})", f"datum.{end} - datum.{start}"
    side, place = category(name), number(end)
    place["scale"] |= {"padding": 10}
    place["axis"] |= {"tickCount": 4}
    signed = f"format({change}, '+{number_format}')"
    text = f"{total} ? format(datum.{end}, '{number_format}') : {signed}"
    values = {
        "transform": [{"calculate": text, "as": "text"}],
        "mark": layers.side_label(fontWeight={"expr": f"{total} ? 'bold' : 'normal'"}),
        "encoding": {"y": side, "text": {"field": "text"}},
    }
    by_sign = {"condition": {"test": f"{change} < 0", "value": ORANGE}, "value": BLUE}
    bar = {
        "transform": [layers.present(start)],
        "mark": {"type": "bar", "height": 12},
        "encoding": {"x": place, "x2": {"field": start}, "y": side, "color": by_sign},
    }
    totals = {"transform": [{"filter": total}]}
    across = totals | {"mark": {"type": "rule", "color": GRID}, "encoding": {"y": side}}
    dot = totals | {
        "mark": {"type": "circle", "size": 90, "opacity": 1, "color": INK},
        "encoding": {"x": place, "y": side},
    }
    return _rows(name, [values, across, bar, dot], 19)


def by_month(value: str, month: str, number_format: str) -> Spec:
    """One line over a year or two, with the months named."""
    when = {"field": "date", "type": "temporal", "scale": {"type": "utc", "padding": 8}}
    ticks = {"format": "%b %Y", "tickCount": {"interval": "month", "step": 3}, "labelFlush": False}
    position = {"x": when | {"axis": ticks | {"title": None}}, "y": number(value)}
    line = {"type": "line", "color": BLUE, "point": {"color": BLUE, "size": 30}}
    last = layers.at_last(value, layers.side_label(color=BLUE))
    last["encoding"]["text"] = {"field": value, "format": number_format}
    tips = {"tooltip": layers.tooltip([month], [value])}
    view = layers.over_time([{"mark": line, "encoding": position | tips}, last], month)
    view["transform"].append({"calculate": f"toDate(datum.{month} + '-01')", "as": "date"})
    return view


def _rows(name: str, stack: list[Spec], step: int = 22) -> Spec:
    """A view with a row for each `name`. Rows grow taller where names take several lines."""
    return {"height": {"step": step}, "layer": stack, "usermeta": {"rows": name}}


def dots(
    value: str,
    name: str,
    colours: Colours = None,
    *,
    interval: tuple[str, str] | None = None,
    reference: float | None = None,
    number_format: str = ",.2f",
) -> Spec:
    """A dot for each row, in order, with a whisker between the two `interval` columns."""
    side = category(name)
    side["axis"] |= {"grid": True, "gridColor": GRID}
    place = number(value)
    place["scale"] |= {"padding": 14}
    place["axis"] |= {"tickCount": 5}
    dot = {
        "mark": {"type": "circle", "size": 110, "opacity": 1, "color": BLUE},
        "encoding": {"x": place, "y": side, "tooltip": layers.tooltip([name], [value])}
        | ({"color": coloured(name, colours)} if colours else {}),
    }
    label = _margin_values(value, side, number_format)
    behind = [] if reference is None else [layers.rule(reference, "x", strokeDash=[3, 3])]
    if interval:
        ends = {"x": place | {"field": interval[0]}, "x2": {"field": interval[1]}, "y": side}
        behind.append({"mark": {"type": "rule", "color": GREY, "size": 3}, "encoding": ends})
    return _rows(name, [*behind, dot, label])


def heat_map(row: str, column: str, value: str, shade: str, reach: float) -> Spec:
    """A grid that prints `value`, and runs from blue to orange as `shade` spans ±`reach`."""
    across = {"title": None, "labelAngle": -45, "domain": False, "ticks": False}
    cell = {
        "x": {"field": column, "type": "nominal", "sort": "ascending"}
        | {"axis": across | {"labelOverlap": False, "labelLimit": 0}},
        "y": category(row) | {"sort": "ascending"},
    }
    scale = {"domain": [-reach, 0, reach], "range": ["#6aaede", "#f6f7f8", "#f0a066"]}
    fill: Spec = {"field": shade, "type": "quantitative", "legend": None}
    fill |= {"scale": scale | {"clamp": True, "interpolate": "rgb"}}
    # Figures too small to read are left to the tooltip.
    width = "(frame - 130) / datum.columns"
    size = {"expr": f"{width} < 18 ? 0 : min(12, {width} / 2.3)"}
    columns = {"joinaggregate": [{"op": "distinct", "field": column, "as": "columns"}]}
    return {
        "height": {"step": 24},
        "usermeta": {"rows": row},
        "layer": [
            {
                "mark": {"type": "rect", "stroke": "white"},
                "encoding": cell
                | {"color": fill, "tooltip": layers.tooltip([row, column], [value])},
            },
            {
                "transform": [columns, layers.present(value)],
                "mark": {"type": "text", "fontSize": size, "color": INK},
                "encoding": cell | {"text": {"field": value, "format": ".1f"}},
            },
        ],
    }


def scatter(
    x: str, y: str, x_title: str, tips: Sequence[str] = (), *, height: int = HEIGHT
) -> Spec:
    """A dot for each row, with zero marked. `tips` are further columns for the tooltip."""
    across = number(x, title=x_title)
    across["axis"] |= {"tickCount": 6}
    dot = {
        "mark": {"type": "circle", "color": BLUE, "size": 26, "opacity": 0.5},
        "encoding": {"x": across, "y": number(y), "tooltip": layers.tooltip(tips, [x, y])},
    }
    return {"height": height, "layer": [dot, layers.rule()]}


def joined(x: str, y: str, **mark: Any) -> Spec:
    """A further layer for a scatter: a line through its points."""
    position = {"x": {"field": x, "type": "quantitative"}, "y": number(y)}
    return {"mark": {"type": "line", "color": BLUE} | mark, "encoding": position}


def series(value: str, *, period: str = "period", shaded: Spans = (), height: int = HEIGHT) -> Spec:
    """One line over time, with zero marked."""
    stack = [layers.shading(shaded), layers.rule(), layers.line(value)]
    return layers.over_time([*stack, layers.hover(value, [period])], period, height)


def _margin_values(value: str, side: Spec, number_format: str, **mark: Any) -> Spec:
    return {
        "mark": layers.side_label(fontWeight="normal", **mark),
        "encoding": {"y": side, "text": {"field": value, "format": number_format}},
    }


def _row_label(value: str, name: str, at: str, number_format: str) -> Spec:
    return {
        "transform": [{"calculate": at, "as": "edge"}],
        "mark": {"type": "text", "align": "left", "dx": 5},
        "encoding": {
            "x": number("edge"),
            "y": category(name),
            "text": {"field": value, "format": number_format},
        },
    }
