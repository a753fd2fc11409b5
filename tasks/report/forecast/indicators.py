"""Feature effects: which indicators a forecast rests on (Boström and others, 2020).

An effect is the forecast minus the forecast with an indicator set to one of its past values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrolens.tasks.report.charts import layers, plots
from macrolens.tasks.report.charts.chart import Chart, Spec
from macrolens.tasks.report.charts.frames import FORECAST, SERIES, among, grouped, reported, where
from macrolens.tasks.report.charts.theme import ORANGE
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page.blocks import Block, Heading, Picked, Picker, Row

NAMED = [*FORECAST, "name"]
IN_A_SENTENCE = 3
BARS = 8
LINES = 5
OVER_TIME = 8  # the fewest origins that make a line


def single(table: pd.DataFrame) -> pd.DataFrame:
    """The rows about single indicators: whole series where there are any, or else features."""
    series = where(table, by="series")
    return series if len(series) else where(table, by="feature")


def strongest(table: pd.DataFrame, count: int, column: str = "mean_effect") -> pd.DataFrame:
    """Each forecast's rows with the largest absolute `column`, largest first."""
    if table.empty:
        return table
    ranked = table.sort_values(column, key=abs, ascending=False, kind="stable")
    return ranked[ranked[column].abs() > 0].groupby(FORECAST, sort=False).head(count)


def named(summary: pd.DataFrame) -> pd.DataFrame:
    """The indicators and the groups that each forecast's reading names."""
    parts = (single(summary), where(summary, by="group"))
    return pd.concat([strongest(each, IN_A_SENTENCE) for each in parts])


def blocks(target: Target, offered: pd.DataFrame, summary: pd.DataFrame, room: int) -> list[Block]:
    """`summary` is the offered forecasts' effect summary. `room` caps the rows of ICE-T."""
    if summary.empty:
        return []
    groups, each = where(summary, by="group"), single(summary)
    views = [("indicators", each, "mean_effect"), ("groups", groups, "mean_effect")]
    views.append(("recent_indicators", each, "recent_effect"))
    empty = (
        "No indicator effects are stored for this forecast, or it uses no indicator. "
        "The command “macrolens explain --refit” works them out for any origin."
    )
    bars: list[Block] = []
    for kind, table, column in [view for view in views if view[2] in view[1] and len(view[1])][:2]:
        rows = strongest(table, BARS, column)
        titles = {key: bars_title(target, top, column) for key, top in grouped(rows, FORECAST)}
        chart = bars_chart(target, kind, "", rows, column)
        bars.append(Picked(chart, FORECAST, titles, "" if bars else empty))
    return [
        Heading("The indicators behind it"),
        Row(bars),
        *_ice(target, offered, summary, room),
        *_over_time(target),
    ]


def bars_title(target: Target, rows: Sequence[Mapping[str, Any]], column: str) -> str:
    name, effect = target.short_name(rows[0]["name"]), rows[0][column]
    lately = "Against the recent past" if column == "recent_effect" else "Against history"
    return f"{lately}, the largest push is {'up' if effect > 0 else 'down'}: {name}"


def bars_chart(target: Target, kind: str, title: str, rows: pd.DataFrame, column: str) -> Chart:
    data = rows.assign(indicator=rows["name"].map(target.describe))
    spec = plots.bars(column, "indicator", number_format="+" + target.number_format(2))
    past = "its recent values" if column == "recent_effect" else "its whole past"
    subject = "group of indicators" if kind == "groups" else "indicator"
    subtitle = f"Mean effect of each {subject} against {past} ({target.unit})"
    note = "Effects overlap, so they do not add up to the forecast."
    return target.chart(kind, title, spec, data, subtitle, note)


def ice_charts(target: Target, titles: tuple[str, str], rows: pd.DataFrame) -> tuple[Chart, Chart]:
    """ICE and ICE-T of one indicator."""
    # With a series' lags moved too, the effect is no function of its value alone.
    ice = plots.scatter("value", "effect", "The indicator's past value, as transformed", ["period"])
    if (rows["by"] == "feature").all():
        ice["layer"].append(plots.joined("value", "effect"))
    if "current" in rows:
        ice["layer"] += _today()
    ice_t = plots.series("effect", shaded=target.recessions)
    stem = f"the forecast minus what it would be with the indicator at a past value ({target.unit})"
    return (
        target.chart("ice", titles[0], ice, rows, f"ICE, by value: {stem}"),
        target.chart(
            "ice_t", titles[1], ice_t, rows, f"ICE-T, by date: {stem}", target.shading_note
        ),
    )


def _today() -> list[Spec]:
    """Marks where the indicator stood at the origin."""
    place = {
        "transform": [
            {"aggregate": [{"op": "max", "field": "current", "as": "value"}]},
            layers.present("value"),
        ],
        "encoding": {"x": {"field": "value", "type": "quantitative"}},
    }
    label = {"type": "text", "text": "At the origin", "y": 0, "dy": -8, "color": ORANGE}
    return [place | {"mark": {"type": "rule", "color": ORANGE}}, place | {"mark": label}]


def ice_titles(target: Target, rows: pd.DataFrame) -> dict[tuple[Any, ...], tuple[str, str]]:
    rows = rows.reset_index(drop=True)
    rows = rows.assign(size=rows["effect"].abs())
    ranges = rows.groupby(NAMED, sort=False).agg(
        low=("effect", "min"), high=("effect", "max"), peak=("size", "idxmax")
    )
    periods = rows["period"].iloc[ranges["peak"]].tolist()
    return {
        key: (
            f"{target.short_name(key[-1])}: the effect runs from {target.change(low)} to "
            f"{target.change(high)}",
            f"{target.short_name(key[-1])}: the effect is largest against {period}",
        )
        for (key, low, high, _), period in zip(ranges.itertuples(), periods, strict=True)
    }


def ice_rows(effects: pd.DataFrame, forecasts: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """The forecasts' effects on the reported scale, with each indicator's `current` value."""
    rows = reported(single(effects), forecasts).rename(columns={"train_period": "period"})
    if len(rows) and "current" in summary:
        rows = rows.merge(summary[[*NAMED, "by", "current"]], on=[*NAMED, "by"], how="left")
    return rows.dropna(subset="effect") if len(rows) else rows


def _ice(target: Target, offered: pd.DataFrame, summary: pd.DataFrame, room: int) -> list[Block]:
    effects = ice_rows(target.table("effects"), offered, summary)
    if effects.empty:
        return []
    sizes = effects.groupby(NAMED, sort=False).size().rename("rows").reset_index()
    names = strongest(single(summary).merge(sizes), BARS, "mean_absolute")
    # Every forecast gets its strongest indicator before any gets a second.
    names = names.assign(rank=names.groupby(FORECAST).cumcount())
    names = names.sort_values(["rank", "origin"], ascending=[True, False], kind="stable")
    fits = names["rows"].cumsum() <= room
    names = names.loc[fits | names["origin"].isin(target.chosen_origins), NAMED]
    if names.empty:
        return []
    rows = effects.merge(names)
    titles = ice_titles(target, rows)
    shown = {name: target.describe(name) for name in names["name"].unique()}
    pair = [
        Picked(chart, NAMED, {key: both[side] for key, both in titles.items()}, "")
        for side, chart in enumerate(ice_charts(target, ("", ""), rows))
    ]
    picker = Picker({"name": "Indicator"}, names, names={"name": shown})
    return [picker, Row(pair), *_chosen(target, rows, names, titles)]


def _chosen(
    target: Target, rows: pd.DataFrame, names: pd.DataFrame, titles: Mapping[Any, tuple[str, str]]
) -> list[Block]:
    """ICE beside ICE-T at each origin that the study singles out, for its strongest indicator."""
    found: list[Block] = []
    for origin in target.chosen_origins:
        top = where(names, origin=origin).drop_duplicates(SERIES)
        if top.empty:
            continue
        keys = [tuple(key) for key in top.itertuples(index=False)]
        pair = []
        for side, chart in enumerate(ice_charts(target, ("", ""), among(rows, top, NAMED))):
            dated = {key[:3]: f"From {origin}. {titles[key][side]}" for key in keys}
            pair.append(Picked(replace(chart, name=f"{chart.name}_{origin}"), SERIES, dated, ""))
        found.append(Row(pair))
    return found


def _over_time(target: Target) -> list[Block]:
    """Effects across the backtest, where they are stored for most origins."""
    summary = single(target.table("effect_summary"))
    if summary.empty or summary.groupby(SERIES)["origin"].nunique().max() < OVER_TIME:
        return []
    summary = reported(summary, target.forecasts)
    origins = summary.groupby(SERIES)["origin"].transform("nunique")
    shares = summary.assign(mean_absolute=summary["mean_absolute"] / origins)
    overall = shares.groupby([*SERIES, "name"], as_index=False)["mean_absolute"].sum()
    overall = overall.sort_values("mean_absolute", ascending=False, kind="stable")
    top = overall.groupby(SERIES).head(12)
    top = top.assign(indicator=top["name"].map(target.describe))
    titles = {
        key: f"Over the backtest, the forecasts rest most on {target.short_name(rows[0]['name'])}"
        for key, rows in grouped(top, SERIES)
    }
    spec = plots.bars("mean_absolute", "indicator", number_format=target.number_format(2))
    subtitle = f"Mean absolute effect, averaged over origins ({target.unit})"
    overall_chart = target.chart("effects_overall", "", spec, top, subtitle)
    lines = among(summary, top.groupby(SERIES).head(LINES), [*SERIES, "name"])
    lines = lines.assign(indicator=lines["name"].map(target.short_name))
    pair = [_effect_lines(target, lines, column) for column in ("mean_absolute", "recent_absolute")]
    return [Picked(overall_chart, SERIES, titles, ""), Row(pair)]


def _effect_lines(target: Target, rows: pd.DataFrame, column: str) -> Picked:
    peaks = rows.loc[rows.groupby(SERIES)[column].idxmax()]
    titles = {
        key: f"The largest effect came in {peak['origin']}, from {target.short_name(peak['name'])}"
        for key, (peak,) in grouped(peaks, SERIES)
    }
    recent = column == "recent_absolute"
    spec = plots.lines(column, "indicator", None, period="origin", shaded=target.recessions)
    past = "recent values only" if recent else "all past values"
    subtitle = f"Mean absolute effect at each origin, against {past} ({target.unit})"
    kind = "recent_effects_over_time" if recent else "effects_over_time"
    chart = target.chart(kind, "", spec, rows, subtitle, target.shading_note)
    return Picked(chart, SERIES, titles, "")
