"""An outlook's newest path beside the published figures, in the measures that a committee reads."""

import re
from typing import Any

import pandas as pd

from macrolens.models.outlook.measures import LEVEL, QUARTER, YEAR, YEAR_ON_YEAR
from macrolens.models.settings import COMBINED
from macrolens.tasks.report.page import words
from macrolens.tasks.results.tables import Results

PUBLISHED, BACKCAST, FORECAST = "published", "backcast", "forecast"
WORDS = {
    QUARTER: "on the quarter",
    YEAR_ON_YEAR: "on the year",
    YEAR: "calendar year",
    LEVEL: "level",
}
BACKCAST_NOTE = "* marks a backcast: the period is over, but not yet published."
QUARTERS_BEFORE = 2  # in a table, before the quarter under way
Meta = dict[str, Any]  # study.json


def is_outlook(meta: Meta) -> bool:
    """Whether the study ran with `data.nowcast`."""
    return "as_of" in meta


def headline_measure(meta: Meta, target: str) -> str:
    return LEVEL if LEVEL in meta["targets"][target]["measures"] else YEAR_ON_YEAR


def subject(meta: Meta, target: str) -> str:
    """What the target is about: "Unemployment rate", where its label names the change in it."""
    own = meta["targets"][target]["label"]
    if headline_measure(meta, target) == LEVEL:
        given = meta["settings"]["targets"][target].get("level_label")
        own = given or re.sub(r"^change in (the )?", "", own, flags=re.IGNORECASE)
    return words.capital(own)


def label(meta: Meta, target: str, measure: str) -> str:
    name, own = subject(meta, target), words.capital(meta["targets"][target]["label"])
    if headline_measure(meta, target) != LEVEL:
        return f"{name}, {WORDS[measure]}"
    if measure == LEVEL:
        return name
    return f"{name}, change on the quarter" if own == name else own


def unit(meta: Meta, target: str, measure: str) -> str:
    own = meta["targets"][target]["unit"]
    if measure in (YEAR_ON_YEAR, YEAR):
        return "per cent"
    if measure == LEVEL:
        own = own.removesuffix(", annualised").replace("percentage points", "per cent")
    return own or "units of the series"


def log_note(meta: Meta) -> list[str]:
    """Offices compound an annual rate, so a reader who checks ours would find it a little low."""
    stated = (meta["settings"]["targets"][name] for name in meta["targets"])
    if any(each["annualise"] and each["transform"] == "log_change" for each in stated):
        return ["Annualised rates are changes in logs, so 6.0 is 6.2 when compounded."]
    return []


def decimals(values: pd.Series, measure: str) -> int:
    """One place for a rate. An exchange rate needs more, and a count of people none."""
    size = float(values.abs().max())
    if size >= 1000:
        return 0
    return max(words.decimals_for(size / 2), 1) if measure == LEVEL else 1


def path(results: Results) -> pd.DataFrame:
    """`target, measure, period, value, status, previous`: all that is published, then the forecast.

    `previous` is the forecast of the same figure as of `previous_month`.
    """
    meta, keys = results.meta, ["target", "measure", "period"]
    months = [meta["as_of"], previous_month(results) or ""]
    made = results.table("paths", model=COMBINED, as_of=months)
    now, then = (made[made["as_of"] == month] for month in months)
    ahead = now[keys].assign(value=now["forecast"], status=FORECAST)
    ahead.loc[now["horizon"] < 1, "status"] = BACKCAST
    rows = pd.concat([results.rows("published").assign(status=PUBLISHED), ahead])
    rows = rows.merge(then[keys].assign(previous=then["forecast"]), how="left")
    return rows.sort_values("period", kind="stable", ignore_index=True)


def previous_month(results: Results) -> str | None:
    """The month of the backtest before the newest."""
    rows = results.rows("news", as_of=results.meta["as_of"])
    return rows["previous_as_of"].iloc[0] if len(rows) else None


def table(results: Results) -> pd.DataFrame:
    """The rows of `path` that a table of projections shows, in its order, with `label` and `unit`.

    A rate is given as its level alone.
    """
    meta, rows = results.meta, path(results)
    now, yearly = pd.Period(meta["as_of"], "Q"), rows["measure"] == YEAR
    recent = rows["period"] >= yearly.map(
        {True: str(now.year - 1), False: str(now - QUARTERS_BEFORE)}
    )
    # A target that is published very late brings its last figure into the table.
    late = rows[~yearly & (rows["status"] == BACKCAST)]["period"]
    if len(late):
        recent |= ~yearly & (rows["period"] >= str(pd.Period(late.min()) - 1))
    rows = rows[recent | (rows["status"] != PUBLISHED)]
    return pd.concat(
        rows[(rows["target"] == target) & (rows["measure"] == measure)].assign(
            label=label(meta, target, measure), unit=unit(meta, target, measure)
        )
        for target, about in meta["targets"].items()
        for measure in ([LEVEL] if LEVEL in about["measures"] else about["measures"])
    ).reset_index(drop=True)


def lines(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Each line of the table, by period, with its `text`. Years join growth on the year."""
    line = rows["measure"].replace(YEAR, YEAR_ON_YEAR)
    found = []
    for _, own in rows.groupby([rows["target"], line], sort=False):
        places = decimals(own["value"], own["measure"].iloc[0])
        own = own.assign(text=[words.number(each, places) for each in own["value"]], places=places)
        found.append(own.set_index("period"))
    return found


def columns(rows: pd.DataFrame) -> list[str]:
    """The quarters, then the years."""
    return sorted(rows["period"].unique(), key=lambda period: ("Q" not in period, period))
