"""The charts that a page's blocks show for one choice of its menus, made without the page."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.forecast.weights import read_batches, reported_bands
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Card, Column, Picked, Picker, Row


def charts_shown(
    blocks: Sequence[Block], choice: dict[str, Any], target: Target | None = None
) -> Iterator[Chart]:
    """A menu that `choice` leaves open takes its default. Folded detail is left out."""
    for block in blocks:
        match block:
            case Chart():
                yield block
            case Row() | Column() | Card():
                yield from charts_shown(block.blocks, choice, target)
            case Picker():
                asked = dict(block.default) | choice
                known = {name: value for name, value in asked.items() if name in block.options}
                first = where(block.options, **known).head(1).to_dict("records")
                choice = (first[0] if first else {}) | choice
            case Picked():
                picks = {name: choice.get(name) for name in block.by}
                if title := block.titles.get(tuple(picks.values())):
                    chart = replace(block.chart, title=title, data=_rows(target, block, picks))
                    yield _standing_alone(chart, target, picks) if target else chart


def _standing_alone(chart: Chart, target: Target, picks: dict[str, Any]) -> Chart:
    suffix = f"_h{picks['horizon']}" if "horizon" in picks else ""
    subtitle = f"{caption(target, picks)} {chart.subtitle}"
    return replace(chart, name=chart.name + suffix, subtitle=subtitle)


def caption(target: Target, picks: dict[str, Any]) -> str:
    """What the menus would tell the reader of a chart that stands alone."""
    say: dict[str, Callable[[Any], str]] = {
        "model": model_name,
        "horizon": target.ahead,
        "origin": target.seen,
        "span": words.span,
    }
    parts = [say[name](value) for name, value in picks.items() if name in say]
    return ", ".join([target.label, *parts]) + "."


def _rows(target: Target | None, block: Picked, picks: dict[str, Any]) -> pd.DataFrame:
    if target and block.weights:  # as stored, since the page's copy is rounded
        forecast = where(target.forecasts, **picks)
        bands = reported_bands(target, target.table("bands"), forecast)
        return read_batches(target, forecast)[0].frame(bands)
    data = block.chart.data
    for name, value in picks.items():
        data = data[data[name].isna() | (data[name] == value)]
    return data.reset_index(drop=True)
