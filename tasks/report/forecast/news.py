"""How an outlook's forecasts moved from month to month, and which releases moved them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrolens.models.outlook.measures import LEVEL, QUARTER
from macrolens.models.settings import COMBINED
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts import plots
from macrolens.tasks.report.charts.frames import FORECAST, grouped, records, where
from macrolens.tasks.report.forecast.measured import PUBLISHED, Measured
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Key, Note, Picked, Row, Table

Rows = Sequence[dict[str, Any]]

NAMED = 3  # releases, for each month
RELEASE = "release"
CAUSES = {
    RELEASE: "new releases",
    "revision": "revised data",
    "reestimation": "re-estimation",
    "combination": "combination weights",
    PUBLISHED: "published quarters",
}
SHARING = (
    "The parts add up exactly. In a forest, what one release does depends on which others are "
    "out. So the series are added in one order and again in reverse, and each gets the mean of its "
    "two impacts: two series that matter only together share their impact equally."
)


def aside(target: Target) -> str:
    compounds = target.measure not in (QUARTER, LEVEL)
    return " The part of published quarters includes compounding." if compounds else ""


def summary(targets: Sequence[Target]) -> list[Block]:
    """A row for each nowcast and backcast: its change since the month before, by cause."""
    table, month, refitted = [], "", []
    for target in map(_as_quoted, (each for each in targets if each.is_current)):
        news = where(target.table("news"), as_of=target.meta["as_of"])
        near = target.latest["horizon"] <= max(1, target.latest["horizon"].min())
        for forecast in records(target.latest[near]):
            if rows := records(where(news, period=forecast["period"])):
                month = rows[0]["previous_as_of"]
                table.append(_summary_row(target, forecast, rows))
                refitted += [table[-1]["Forecast"]] * _is_mostly_refitted(target, rows)
    if not table:
        return []
    data, note = pd.DataFrame(table), "The causes add up to the change, before rounding."
    idle = [each for each in CAUSES.values() if not data[words.capital(each)].str.strip("0.").any()]
    if named := [each for each in idle if each != CAUSES[PUBLISHED]]:
        note += f" Nothing visible comes from {' or '.join(named)}."
    if refitted:
        note += (
            f" Re-estimation outweighs the new data for {'; '.join(refitted)}. Such a change says "
            "more about the models than about the economy."
        )
    title = f"The nearest forecasts since {words.month(month)}, by cause"
    return [Table(title, data.drop(columns=[*map(words.capital, idle)]), note)]


def _is_mostly_refitted(target: Target, rows: Rows) -> bool:
    """Only where it moves the projections by a whole unit of their last decimal place."""
    causes = _by_cause(rows)
    data = abs(causes[RELEASE] + causes["revision"])
    return abs(causes["reestimation"]) > max(data, 20 * target.smallest)


def _as_quoted(target: Target) -> Target:
    """A rate as its level, and anything else as its change on the quarter."""
    if projections.headline_measure(target.meta, target.name) == LEVEL:
        level = Measured.of(target, LEVEL)
        return level if len(level.forecasts) else target
    return target


def _summary_row(target: Target, forecast: dict[str, Any], rows: Rows) -> dict[str, str]:
    causes, label = _by_cause(rows), projections.label(target.meta, target.name, target.measure)
    change, named = sum(causes.values()), _named(target, rows)
    others = causes[RELEASE] - sum(row["impact"] for row in _largest(target, rows))
    if named and abs(others) >= target.smallest:
        named.append(f"all others ({target.change(others)})")
    return {
        "Forecast": f"{label}, {forecast['period']}",
        "Then": target.number(forecast["forecast"] - change, 1),
        "Now": target.number(forecast["forecast"], 1),
        "Change": target.change(change),
        **{words.capital(said): target.change(causes[cause]) for cause, said in CAUSES.items()},
        "Largest releases": "; ".join(named) or "None that shows",
    }


def sentence(target: Target, forecast: dict[str, Any], rows: Rows) -> str:
    """One forecast's rows of `news` between two months."""
    causes, month = _by_cause(rows), words.month(rows[0]["previous_as_of"])
    change = sum(causes.values())
    text = f"In {month} it was {target.number(forecast['forecast'] - change, 1)}."
    if parts := [
        f"{CAUSES[cause]} {target.change(impact)}"
        for cause, impact in sorted(causes.items(), key=lambda pair: -abs(pair[1]))
        if abs(impact) >= target.smallest
    ]:
        text += f" The news since then: {', '.join(parts)}."
    if named := _named(target, rows):
        text += f" The releases that moved it most: {words.listed(named)}."
    return text


def latest(target: Target) -> dict[Key, Rows]:
    """The rows of `news` that lead up to each forecast. They are `combined`'s unless they say."""
    if (stored := target.table("news")).empty:
        return {}
    rows = stored if "model" in stored else stored.assign(model=COMBINED)
    forecasts = where(target.table("forecasts"), window=target.window)
    return dict(grouped(rows.merge(forecasts[[*FORECAST, "period", "as_of"]]), FORECAST))


def _by_cause(rows: Rows) -> dict[str, float]:
    return {cause: sum(row["impact"] for row in rows if row["cause"] == cause) for cause in CAUSES}


def _largest(target: Target, rows: Rows) -> Rows:
    releases = [row for row in rows if row["cause"] == RELEASE and isinstance(row["series"], str)]
    releases.sort(key=lambda row: -abs(row["impact"]))
    return [row for row in releases[:NAMED] if abs(row["impact"]) >= target.smallest]


def _named(target: Target, rows: Rows) -> list[str]:
    return [
        f"{target.short_name(row['series'])} ({target.change(row['impact'])})"
        for row in _largest(target, rows)
    ]


def charts(target: Target, model: str = COMBINED) -> list[Picked]:
    """For each of a model's newest forecasts: its last months' news, and all its months."""
    if not target.is_current:
        return []
    months = _each_month(target, model)
    return [*_steps(target, months), *_months(target, months)]


def nowcasts(targets: Sequence[Target]) -> list[Block]:
    """Each target's chart of the news of the quarter under way, folded away."""
    found = []
    for target in map(_as_quoted, (each for each in targets if each.is_current)):
        for block in _steps(target, where(_each_month(target, COMBINED), horizon=1)):
            (title,) = block.titles.values()
            name, title = f"{target.name}_nowcast", f"{target.label}, {title}"
            data = block.chart.data.drop(columns=FORECAST)
            found.append(replace(block.chart, name=name, title=title, data=data, note=""))
    rows = [Row(found[at : at + 2]) for at in range(0, len(found), 2)]
    return [Folded("How each nowcast has moved, and why", [*rows, Note(SHARING)])] if rows else []


def _each_month(target: Target, model: str) -> pd.DataFrame:
    """A model's forecasts of the periods that it now forecasts, as of each month."""
    newest = {"model": model, "window": target.window, "as_of": target.meta["as_of"]}
    keys = where(target.forecasts, **newest)[[*FORECAST, "period"]]
    months = target.read("paths", model=model, measure=target.measure)
    return months[["period", "as_of", "forecast"]].merge(keys).sort_values("as_of")


def _steps(target: Target, months: pd.DataFrame) -> list[Picked]:
    news = dict(grouped(target.table("news"), ["period", "as_of"]))
    steps, titles = [], {}
    for key, rows in grouped(months, FORECAST):
        if own := [*_steps_of(target, rows, news)]:
            steps += [dict(zip(FORECAST, key, strict=True)) | step for step in own]
            first, last = (target.number(own[at]["end"], 1) for at in (0, -1))
            since = own[0]["step"].removeprefix("As of ")
            titles[key] = f"{rows[0]['period']}: from {first} in {since} to {last} now"
    if not steps:
        return []
    spec = plots.waterfall("step", "start", "end", target.number_format(1))
    subtitle = f"The forecast each month (dots), and what moved it ({target.unit})"
    chart = target.chart("news", "", spec, pd.DataFrame(steps), subtitle, SHARING + aside(target))
    return [Picked(chart, FORECAST, titles, "")]


def _steps_of(target: Target, months: Rows, news: dict[Any, Any]) -> Iterator[dict[str, Any]]:
    """A forecast has no `start`. The steps between two forecasts lead from one to the other."""
    reached, seen = None, Counter[str]()
    for month in months:
        if not (rows := news.get((month["period"], month["as_of"]))):
            continue
        causes, before = _by_cause(rows), rows[0]["previous_as_of"]
        value = month["forecast"] - sum(causes.values())
        if reached != before:
            yield {"step": f"As of {words.month(before)}", "start": None, "end": value}
        parts = [
            (target.short_name(row["series"]), row["impact"]) for row in _largest(target, rows)
        ]
        parts += [
            (words.capital(CAUSES[cause]), impact)
            for cause, impact in causes.items()
            if cause != RELEASE and abs(impact) >= target.smallest
        ]
        if abs(rest := sum(causes.values()) - sum(impact for _, impact in parts)) > 1e-12:
            parts.append(("All else", rest))
        for said, impact in parts:
            # Rows are told apart by their labels, so a repeated one gains a trailing space.
            yield {"step": said + " " * seen[said], "start": value, "end": value + impact}
            value, seen[said] = value + impact, seen[said] + 1
        reached = month["as_of"]
        yield {"step": f"As of {words.month(reached)}", "start": None, "end": month["forecast"]}


def _months(target: Target, months: pd.DataFrame) -> list[Picked]:
    titles = {
        key: f"Since {words.month(rows[0]['as_of'])}, the forecast for {rows[0]['period']} has "
        f"ranged from {target.number(min(values))} to {target.number(max(values))}"
        for key, rows in grouped(months, FORECAST)
        if len(values := [row["forecast"] for row in rows]) > 1
    }
    spec = plots.by_month("forecast", "as_of", target.number_format(1))
    subtitle = f"The forecast of one period, by the month it was made in ({target.unit})"
    chart = target.chart("months", "", spec, months, subtitle)
    return [Picked(chart, FORECAST, titles, "")] if titles else []
