"""A forecast's explanation in sentences, built from its numbers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from macrolens.models.explain.diagnostics import concentration, short_position
from macrolens.models.explain.episodes import OTHER
from macrolens.models.explain.sparse import sparse_reading
from macrolens.models.outlook.measures import YEAR
from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.forecast import news
from macrolens.tasks.report.forecast.batch import Batch, quarter_of
from macrolens.tasks.report.forecast.measured import PUBLISHED, Measured
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.forecast.weights import key_of
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Key

Rows = Sequence[Mapping[str, Any]]

NAMED = 3  # periods or indicators that a sentence names
NO_WEIGHTS = "This forecast has no observation weights, so history explains none of it."
REVISION_PARTS = {
    "new_data": "new data",
    "revised_data": "revised data",
    "reestimation": "re-estimation",
    "combination": "combination weights",
    PUBLISHED: news.CAUSES[PUBLISHED],
}


def sentences(
    target: Target,
    forecasts: Rows,
    batches: Sequence[Batch],
    episodes: Mapping[Key, Rows],
    indicators: Mapping[Key, Rows],
    revisions: Mapping[Key, Rows],
    released: Mapping[Key, Any] = {},
) -> dict[Key, list[str]]:
    """The reading of each forecast. The mappings hold each forecast's rows of those tables."""
    history = {key: lines for batch in batches for key, lines in _history(target, batch, episodes)}
    readings = {}
    for forecast in forecasts:
        key = key_of(forecast)
        lines = [_statement(target, forecast), *history.get(key, [NO_WEIGHTS])]
        if isinstance(target, Measured):
            lines.insert(1, target.arithmetic(forecast["period"]))
        has_base = not isinstance(target, Measured) and _shows(target, forecast["added"])
        if key in history and has_base:
            lines.append(
                "The outcomes are changes from a base, such as the last level or a trailing mean. "
                f"These figures include today's base of {target.number(forecast['added'], 1)}."
            )
        if any(row["by"] != "group" for row in indicators.get(key, ())):
            lines.append(_indicators(target, indicators[key]))
        if key in released:
            lines.append(news.sentence(target, dict(forecast), released[key]))
        elif key in revisions:
            lines.append(revision(target, revisions[key][0]))
        readings[key] = lines
    return readings


def previous(revision: Mapping[str, Any]) -> str:
    """When the forecast that a row of `revisions` starts from was made."""
    month = revision.get("previous_as_of")
    return words.month(month) if month else revision["previous_origin"]


def revision(target: Target, row: Mapping[str, Any]) -> str:
    """What changed since the previous forecast of the same period."""
    change = row["forecast"] - row["previous"]
    subject = f"Since {previous(row)}, the forecast for {row['period']}"
    if not _shows(target, change):
        return f"{subject} is unchanged."
    moved = f"{subject} is {'up' if change > 0 else 'down'} {target.number(abs(change), 1)}"
    parts = sorted(REVISION_PARTS, key=lambda part: -abs(row.get(part, 0)))
    causes = [
        f"{REVISION_PARTS[part]} {target.change(row[part])}"
        for part in parts
        if _shows(target, row.get(part, 0))
    ]
    return f"{moved}: {', '.join(causes)}." if causes else f"{moved}."


def _statement(target: Target, forecast: Mapping[str, Any]) -> str:
    made = "as forecast"
    if target.in_outlook:
        made = "backcast" if forecast["horizon"] < 1 else "forecast"
    when = " " if target.measure == YEAR else " in "
    text = (
        f"{target.label}{when}{forecast['period']}: {target.number(forecast['forecast'], 1)} "
        f"({target.unit}), {made} {target.seen(forecast['origin'])} by "
        f"{model_name(forecast['model'])}."
    )
    known = not math.isnan(forecast["actual"])
    return f"{text} The outturn was {target.number(forecast['actual'], 1)}." if known else text


def _history(
    target: Target, batch: Batch, episodes: Mapping[Key, Rows]
) -> list[tuple[Key, list[str]]]:
    noun, periods = target.history_noun, batch.periods
    gaps = batch.contributions.sum(axis=1)
    few = _sparse(target, batch)
    held, short = concentration(batch.weights), short_position(batch.weights)
    window = f"the {words.count(len(periods), noun)} from {periods[0]} to {periods[-1]}"
    window += ", with the usual seasons," if batch.seasons > 1 else ""
    found = []
    for index, forecast in enumerate(batch.forecasts):
        key, gap = key_of(forecast), float(gaps[index])
        even = f"Equal weights on {window} would give {target.number(batch.starts[index], 1)}"
        if _shows(target, gap):
            way = f"{target.number(abs(gap), 1)} {'higher' if gap > 0 else 'lower'}"
            lines = [f"{even}. The model's own weights put it {way}."]
            lines.append(few[index])
        else:
            lines = [f"{even}, and the model's own weights give the same."]
        lines += _episodes(target, episodes.get(key, ()))
        if held[index] > 0:
            shorts = f", and negative weights sum to {words.number(short[index], 2)}"
            lines.append(
                f"The heaviest 5% of {noun}s hold {words.percent(held[index])} of the absolute "
                f"weight{shorts if short[index] < -0.005 else ''}."
            )
        if _shows(target, batch.departures[index]):
            lines.append(
                f"A further {target.change(batch.departures[index])} comes from judgement or from "
                "models without weights, and is unexplained."
            )
        carried = _carry_over(target, forecast, batch)
        found.append((key, [*_published_months(forecast, periods), *carried, *lines]))
    return found


def _published_months(forecast: Mapping[str, Any], weighted: Sequence[str]) -> list[str]:
    """In an outlook, the months of the forecast's own quarter that it has weights on."""
    if "as_of" not in forecast:
        return []
    months = [each for each in weighted[-2:] if quarter_of(each) == forecast["period"]]
    if not months:
        return []
    named = words.listed(map(words.month, months))
    enters = "is published, and enters" if len(months) == 1 else "are published, and enter"
    return [f"{named} {enters} by arithmetic. Only the rest of the quarter is forecast."]


def _carry_over(target: Target, forecast: Mapping[str, Any], batch: Batch) -> list[str]:
    """Without this, it is a puzzle why a quarter of fast growth can lower the next one."""
    if isinstance(target, Measured) or not batch.on_months:
        return []
    if forecast["horizon"] > 1:
        return []
    changes = batch.outcomes[-4:] / target.weight_total
    newest = dict(zip(batch.periods[-4:], changes, strict=True))
    first = pd.Period(forecast["period"]).asfreq("M", "start")
    months = [str(first - 2), str(first - 1)]
    if not all(each in newest for each in months):
        return []
    named = words.listed(f"{words.month(each)} ({target.change(newest[each])})" for each in months)
    return [
        f"The monthly changes in {named} carry over, since they set the level from which the "
        "quarter starts."
    ]


def _sparse(target: Target, batch: Batch) -> list[str]:
    periods, _, parts = batch.bars
    order, counts, gaps, opposing = sparse_reading(parts, share=0.5)
    lines = []
    for index, needed in enumerate(counts.tolist()):
        if not needed:  # the forecast is the mean, so there is no gap to speak of
            lines.append("")
            continue
        named = words.listed(
            f"{periods[at]} ({target.change(float(parts[index, at]))})"
            for at in order[index, : min(needed, NAMED)].tolist()
        )
        text = f"It takes {needed} {target.noun}s to make up half of that gap, led by {named}"
        if abs(parts[index, order[index, 0]]) > 1.5 * abs(gaps[index]):
            text = f"The largest push that way comes from {named}"
        elif needed <= NAMED:
            text = f"At least half of that gap comes from {named}"
        # Where the gap is a small balance of large forces, the few are not the whole story.
        if abs(against := float(opposing[index])) > abs(gaps[index]):
            text += f", though other {target.noun}s pull {target.change(against)} against it"
        lines.append(f"{text}.")
    return lines


def _episodes(target: Target, episodes: Rows) -> list[str]:
    ranked = sorted(
        (row for row in episodes if row["episode"] != OTHER), key=lambda row: row["contribution"]
    )
    clauses = [
        f"{verb} most by {row['episode']} ({target.change(row['contribution'])}, on "
        f"{words.percent(row['weight'])} of the weight)"
        for verb, sign, ends in (("raised", 1, ranked[-1:]), ("lowered", -1, ranked[:1]))
        for row in ends
        if sign * row["contribution"] > 0 and _shows(target, row["contribution"])
    ]
    return [f"Among named episodes, it is {' and '.join(clauses)}."] if clauses else []


def _indicators(target: Target, rows: Rows) -> str:
    named, groups = (
        [
            f"{target.short_name(row['name'])} ({target.change(row['mean_effect'])})"
            for row in rows
            if (row["by"] == "group") == is_group and _shows(target, row["mean_effect"])
        ]
        for is_group in (False, True)
    )
    text = "No single indicator moves the forecast by a visible amount."
    if named:
        text = f"Indicators that move it most, against their history: {words.listed(named)}."
    return f"{text} By group: {words.listed(groups)}." if groups and target.in_outlook else text


def _shows(target: Target, change: float) -> bool:
    """Whether a change survives rounding to the places that are quoted."""
    return bool(abs(change) >= target.smallest)
