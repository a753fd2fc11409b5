"""The figures of an outlook's table that a reader can pick, and the quarters that each rests on."""

from collections.abc import Iterator

import pandas as pd

from macrolens.models.outlook.measures import LEVEL, QUARTER, YEAR, YEAR_ON_YEAR
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts.frames import FORECAST, records, where
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Key, PickedText

ANY_QUARTER = "Any quarter, on the quarter before"
_HOW = {
    YEAR_ON_YEAR: "Growth on the year compounds four quarters' growth",
    YEAR: "A year's average against the one before rests on seven quarters' growth",
    LEVEL: "The level is the last published quarter's, plus each later quarter's change",
}


def name(measure: str, period: str) -> str:
    if measure == QUARTER:
        return ANY_QUARTER
    said = words.capital(projections.WORDS[measure])
    return f"{said} {period}" if measure == YEAR else f"{said}, {period}"


def choice(target: Target, measure: str, period: str) -> dict[str, str]:
    """What the target's menus must be set to, to explain a figure."""
    latest = target.latest
    rests = latest[latest["period"] <= str(pd.Period(period).asfreq("Q", "end"))]
    last = (rests if len(rests) else latest).iloc[-1]
    return {"figure": name(measure, period)} | {key: str(last[key]) for key in FORECAST}


def options(target: Target, offered: pd.DataFrame) -> pd.DataFrame:
    """The offered forecasts, each under every `figure` that rests on it."""
    newest = where(offered, window=target.window, as_of=target.meta["as_of"])
    parts = [offered.assign(figure=ANY_QUARTER)]
    for measure, period, quarters, _ in _figures(target):
        parts.append(newest[newest["period"].isin(quarters)].assign(figure=name(measure, period)))
    return pd.concat(parts, ignore_index=True)


def reading(target: Target) -> PickedText:
    """For each figure and model, the quarters behind it."""
    published = where(target.table("published"), measure=QUARTER)
    known = {
        row["period"]: f"{target.number(row['value'])}, published" for row in records(published)
    }
    made: dict[str, dict[str, str]] = {}
    for row in records(where(target.paths, measure=QUARTER)):
        made.setdefault(row["model"], {})[row["period"]] = target.number(row["forecast"])
    lines: dict[Key, list[str]] = {}
    for measure, period, quarters, rows in _figures(target):
        label = projections.label(target.meta, target.name, measure)
        unit = projections.unit(target.meta, target.name, measure)
        places = projections.decimals(rows["forecast"], measure)
        for row in records(rows):
            figures = known | made[row["model"]]
            parts = [f"{each} ({figures[each]})" for each in quarters if each in figures]
            lines[name(measure, period), row["model"]] = [
                f"{label}, {period}: {words.number(row['forecast'], places)} ({unit}). "
                f"{_HOW[measure]}: {words.listed(parts)}. Weights, effects and revisions belong "
                "to those quarters, so choose one that is forecast in the menu Horizon."
            ]
    return PickedText(["figure", "model"], lines)


def _figures(target: Target) -> Iterator[tuple[str, str, list[str], pd.DataFrame]]:
    """Each measure and period, with the quarters that it rests on and the models' figures."""
    paths = target.paths
    unpublished = sorted(where(paths, measure=QUARTER)["period"].unique())
    for (measure, period), rows in paths.groupby(["measure", "period"]):
        last = pd.Period(period).asfreq("Q", "end")
        if measure == LEVEL:
            quarters = [each for each in unpublished if each <= period]
        else:
            quarters = [*map(str, pd.period_range(end=last, periods=7 if measure == YEAR else 4))]
        if measure != QUARTER:
            yield measure, period, quarters, rows
