"""The menu with which a reader picks a figure of an outlook's projections."""

from collections.abc import Sequence

import pandas as pd

from macrolens.models.outlook.measures import QUARTER, YEAR
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts.frames import FORECAST
from macrolens.tasks.report.forecast.measured import Measured
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words

MENU = "figure"
ANY_QUARTER = "Change on the quarter"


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
    return {MENU: name(measure, period)} | {key: str(last[key]) for key in FORECAST}


def other_measures(target: Target) -> list[Measured]:
    """The combined forecast in each measure but the change on the quarter."""
    measures = [each for each in target.meta["targets"][target.name]["measures"] if each != QUARTER]
    every = [Measured.of(target, measure) for measure in measures]
    return [each for each in every if len(each.forecasts)]


def names(target: Measured) -> list[str]:
    return [name(target.measure, period) for period in target.forecasts["period"]]


def options(offered: pd.DataFrame, others: Sequence[Measured]) -> pd.DataFrame:
    """The forecasts that the menus offer, with the `rank` of each in this menu."""
    parts = [offered.assign(figure=ANY_QUARTER, rank=0)]
    for number, each in enumerate(others, 1):
        rank = 1000 * number + each.forecasts["horizon"]
        parts.append(each.forecasts.assign(figure=names(each), rank=rank))
    return pd.concat(parts, ignore_index=True)
