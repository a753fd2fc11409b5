"""The part of a report that explains the chosen forecast."""

import pandas as pd

from macrolens.tasks.report.charts import plots, standard
from macrolens.tasks.report.charts.frames import FORECAST, grouped, records, reported
from macrolens.tasks.report.forecast import news, reading
from macrolens.tasks.report.forecast.batch import Batch
from macrolens.tasks.report.forecast.fan import PATH
from macrolens.tasks.report.forecast.packing import pack
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.forecast.weights import key_of, read_batches, reported_bands
from macrolens.tasks.report.page.blocks import Block, Heading, Key, Picked, PickedText, Row


def episodes_in_window(
    target: Target, stored: pd.DataFrame, forecasts: pd.DataFrame
) -> pd.DataFrame:
    """The forecasts' episodes on the reported scale, less those that carry no weight."""
    if stored.empty:
        return stored
    rows = reported(stored[stored["weight"] != 0], forecasts)
    return rows.assign(weight=rows["weight"] / target.weight_total)


def explained(
    target: Target, offered: pd.DataFrame, indicators: pd.DataFrame
) -> tuple[PickedText, list[Block]]:
    """The reading of each offered forecast, and the charts of its history.

    `indicators` holds each forecast's strongest rows of the effect summary.
    """
    batches = read_batches(target, offered)
    table = episodes_in_window(target, target.table("episodes"), offered)
    tables = [table, indicators, target.table("revisions")]
    episodes, strongest, revisions = (dict(grouped(each, FORECAST)) for each in tables)
    released = news.latest(target)
    lines = reading.sentences(
        target, records(offered), batches, episodes, strongest, revisions, released
    )
    beside: list[Block] = []
    if episodes:
        titles = {key: standard.episodes_title(target, rows) for key, rows in episodes.items()}
        beside = [Picked(standard.episodes_chart(target, "", table), FORECAST, titles, "")]
    return PickedText(FORECAST, lines), _charts(target, offered, batches, beside) if batches else []


def _charts(
    target: Target, offered: pd.DataFrame, batches: list[Batch], beside: list[Block]
) -> list[Block]:
    packed = pack(batches, reported_bands(target, target.table("bands"), offered))
    leaning: dict[Key, str] = {}
    moving: dict[Key, str] = {}
    for batch in batches:
        keys = [key_of(forecast) for forecast in batch.forecasts]
        leaning.update(zip(keys, standard.weights_titles(target, batch), strict=True))
        moving.update(zip(keys, standard.path_titles(target, batch), strict=True))
    blank = pd.DataFrame()
    weights = standard.weights_chart(target, "", blank)
    path = standard.path_chart(target, "", blank)
    return [
        Heading("The history behind it"),
        Picked(weights, FORECAST, leaning, reading.NO_WEIGHTS, packed),
        Row([Picked(path, FORECAST, moving, "", packed), *beside]),
    ]


def revisions(target: Target) -> list[Block]:
    """The split of the revision: in an outlook each forecast's, or else the longest horizon's."""
    stored = target.table("revisions")
    # Three months taken at once split differently from one month at a time, so show only one.
    months = {key: rows[0]["previous_as_of"] for key, rows in news.latest(target).items()}
    if len(stored) and months:
        pairs = ((months.get(key_of(row)), row["previous_as_of"]) for row in records(stored))
        stored = stored[[month in (None, own) for month, own in pairs]]
    if stored.empty:
        return []
    by = FORECAST if target.in_outlook else PATH
    stored = stored.sort_values("horizon", kind="stable").drop_duplicates(by, keep="last")
    causes = [each for each in reading.REVISION_PARTS if each in stored]
    parts = stored.melt([*by, "period"], causes, "cause", "change")
    parts["cause"] = parts["cause"].map(reading.REVISION_PARTS).str.capitalize()
    titles = {
        key: f"Since {reading.previous(row)}, the forecast for {row['period']} has moved from "
        f"{target.number(row['previous'], 1)} to {target.number(row['forecast'], 1)}"
        for key, (row,) in grouped(stored, by)
    }
    spec = plots.bars("change", "cause", number_format="+" + target.number_format(1))
    subtitle = f"The revision since the previous forecast, by cause ({target.unit})"
    note = f"The parts add up exactly.{news.aside(target)}"
    chart = target.chart("revision", "", spec, parts, subtitle, note)
    return [Picked(chart, by, titles, "")]
