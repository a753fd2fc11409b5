"""Fan charts: the outturns, then the forecasts from one origin with their intervals."""

import pandas as pd

from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts import layers
from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.frames import FORECAST, grouped, records, where
from macrolens.tasks.report.charts.theme import BLUE, INK
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Picked

PATH = ["model", "window", "origin"]  # one fan
PERCENTS = (50, 80, 90)  # of a fan that is drawn from quantiles
YEARS_SHOWN = {"M": 4, "Q": 4, "Y": 15}


def latest(target: Target, height: int) -> Chart:
    """The headline model's fan from its last origin."""
    forecasts = target.latest if target.one_scale else target.latest.tail(1)
    data = _rows(target, forecasts).drop(columns=PATH)
    start, end = where(data, kind="start"), forecasts.iloc[-1]
    title = f"{target.number(end['forecast'])} in {end['period']}"
    if len(start):
        before, period = start.iloc[0][["forecast", "period"]]
        way = "Up from" if end["forecast"] > before else "Down from"
        title = f"{way} {target.number(before)}, the outturn of {period}"
        if target.number(before) == target.number(end["forecast"]):
            title = f"Level with the outturn of {period}"
    return _chart(target, "outlook", title, data, height)


def measured(target: Target, measure: str, path: pd.DataFrame, places: int) -> Chart:
    """An outlook's newest fan in one measure. `path` has that measure's rows of the projections."""
    known = path["status"] == projections.PUBLISHED
    past, ahead = path[known].tail(4 * YEARS_SHOWN["Q"]), path[~known]
    spread = bands(target, measure)
    limits = [name for name in spread if name != "period"]
    ahead = ahead[["period"]].assign(forecast=ahead["value"]).merge(spread, how="left")
    parts = [past[["period"]].assign(outturn=past["value"], kind="outturn")]
    end = f"{words.number(ahead['forecast'].iloc[-1], places)} in {ahead['period'].iloc[-1]}"
    title = f"Heading for {end}"
    for last in records(past.tail(1)):
        start = dict.fromkeys(["forecast", *limits], last["value"])
        parts.append(pd.DataFrame([{"period": last["period"], "kind": "start"} | start]))
        title = f"From {words.number(last['value'], places)} in {last['period']} to {end}"
    data = pd.concat([*parts, ahead.assign(kind="forecast")], ignore_index=True)
    label, unit = (
        say(target.meta, target.name, measure) for say in (projections.label, projections.unit)
    )
    about = f"{label} ({unit}), as of {words.month(target.meta['as_of'])}"
    return _chart(target, "outlook", title, data, 125, about, f",.{places}f")


def bands(target: Target, measure: str) -> pd.DataFrame:
    """By period, `lower_80`, `upper_80` and the like: from quantiles, or else from intervals."""
    if len(stored := where(target.quantiles, measure=measure)):
        table = stored.pivot(index="period", columns="probability", values="value")
        table.columns = (100 * table.columns).to_numpy().round()
        limits = {
            f"{side}_{percent}": table[50 + sign * percent / 2]
            for percent in PERCENTS
            for side, sign in (("lower", -1), ("upper", 1))
        }
        return pd.DataFrame(limits).reset_index()
    rows = target.latest[["period", *target.bounds]].dropna()
    return rows if measure == projections.QUARTER and target.bounds else rows[["period"]].head(0)


def percents(data: pd.DataFrame) -> list[int]:
    """Those of the bands that a table has values for."""
    lower = [name for name in data if name.startswith("lower_") and data[name].notna().any()]
    return [int(name.removeprefix("lower_")) for name in lower]


def picked(target: Target, offered: pd.DataFrame) -> Picked:
    """Any model's fan from any origin. Where horizons differ in scale, it shows the chosen one."""
    by = PATH if target.one_scale else FORECAST
    titles = {}
    for key, rows in grouped(offered[[*FORECAST, "period", "forecast"]], by):
        end = max(rows, key=lambda row: row["horizon"])
        value = target.number(end["forecast"])
        titles[key] = f"Seen {target.seen(end['origin'])}, heading for {value} in {end['period']}"
    return Picked(_chart(target, "fan", "", _rows(target, offered), 250), by, titles)


def _rows(target: Target, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Outturns, forecasts, and the outturn that each fan starts from."""
    by = PATH if target.one_scale else FORECAST
    ahead = forecasts[[*FORECAST, "period", "forecast", *target.bounds]]
    outturns = target.outturns[target.outturns["horizon"].isin(forecasts["horizon"])]
    if target.one_scale:
        outturns = outturns.drop_duplicates("period").drop(columns="horizon")
        ahead = ahead.drop(columns="horizon")
    starts = []
    histories: list[tuple[dict[str, int], pd.DataFrame]] = [({}, outturns)]
    if not target.one_scale:
        histories = [({"horizon": horizon}, rows) for horizon, rows in outturns.groupby("horizon")]
    for same, history in histories:
        fans = where(ahead, **same)[by].drop_duplicates()
        at = history["period"].searchsorted(fans["origin"], side="right") - 1
        if target.in_outlook:  # a backcast is of the origin itself, or of an earlier quarter
            first = fans.merge(ahead.groupby(by, as_index=False)["period"].min(), how="left")
            at = history["period"].searchsorted(first["period"]) - 1
        last = history.iloc[at[at >= 0]]
        values = dict.fromkeys(ahead.columns[len(by) + 1 :], last["actual"].to_numpy())
        starts.append(
            fans[at >= 0].assign(kind="start", period=last["period"].to_numpy(), **values)
        )
    past = outturns.rename(columns={"actual": "outturn"}).assign(kind="outturn")
    return pd.concat([past, *starts, ahead.assign(kind="forecast")], ignore_index=True)


def _chart(
    target: Target,
    kind: str,
    title: str,
    data: pd.DataFrame,
    height: int,
    about: str = "",
    number_format: str = "",
) -> Chart:
    drawn = percents(data)
    bounds = [f"{side}_{each}" for each in drawn for side in ("lower", "upper")]
    label = layers.at_last("forecast", layers.side_label(color=BLUE))
    label["encoding"]["text"] = {
        "field": "forecast",
        "format": number_format or target.number_format(),
    }
    points = layers.line("forecast", type="circle", size=36, opacity=1)
    points["transform"] = [{"filter": "datum.kind == 'forecast'"}]
    crosses_zero = data["outturn"].min() < 0
    stack = [
        layers.shading(target.recessions),
        *(layers.band(f"lower_{each}", f"upper_{each}", opacity=0.16) for each in drawn),
        *([layers.rule()] if crosses_zero else []),
        layers.line("outturn", color=INK, strokeWidth=1.8),
        layers.line("forecast", strokeWidth=2.2),
        points,
        label,
        layers.hover("outturn", ["period"]),
        layers.hover("forecast", ["period"], bounds),
    ]
    spec = layers.over_time(stack, height=height)
    years = YEARS_SHOWN[target.meta["frequency"]]
    spec["transform"] += [
        {"calculate": "datum.kind == 'outturn' ? null : datum.time", "as": "fan"},
        {"joinaggregate": [{"op": op, "field": "fan", "as": op} for op in ("min", "max")]},
        {"filter": f"inrange(datum.time, [datum.min - {years}, datum.max])"},
    ]
    about = about or f"{target.label} ({target.unit})"
    subtitle = f"{about}: outturns in black, forecasts in blue"
    shades = words.listed(f"{percent}%" for percent in drawn) if drawn else ""
    note = f"Shades, where drawn, are {shades} intervals from past errors. " if shades else ""
    return target.chart(kind, title, spec, data, subtitle, note + target.shading_note)
