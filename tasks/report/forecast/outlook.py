"""A briefing's first screen: the forecasts, their uncertainty, their revision and the risks."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from macrolens.tasks.report.charts.frames import SERIES, among, records, where
from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.forecast import fan, reading, risk
from macrolens.tasks.report.forecast.record import SIGNIFICANT, beats, tests_against_benchmark
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Card, Note, Row, Section, Table
from macrolens.tasks.results.tables import Results


def section(targets: Sequence[Target], others: Sequence[Results]) -> Section:
    cards = [_card(target) for target in targets]
    blocks: list[Block] = [Row(cards[start : start + 3]) for start in range(0, len(cards), 3)]
    first = targets[0]
    blocks += risk.blocks(others, first.setting("data", "country"))
    key = f"Forecasts by {model_name(first.models[0])} from {first.latest['origin'].iloc[0]}."
    if first.levels:
        key += f" Fans show {words.listed(map(words.percent, first.levels))} intervals."
    key += " Change: against the previous forecast of the same period. Error ratio: past RMSE"
    key += f" relative to {model_name(first.meta['benchmark'])}, where below 1 is better."
    return Section("Outlook", [*blocks, Note(key)])


def _card(target: Target) -> Card:
    latest = target.latest
    revisions = _revisions(target)
    scores = among(target.overall, latest, SERIES)
    ratios = {row["horizon"]: row["relative_rmse"] for row in records(scores)}
    rows = []
    for forecast in records(latest):
        row = {"Period": forecast["period"], "Forecast": target.number(forecast["forecast"])}
        if percent := target.quoted_percent:
            ends = [forecast[f"{side}_{percent}"] for side in ("lower", "upper")]
            shown = None if pd.isna(ends).any() else " to ".join(map(target.number, ends))
            row[f"{percent}% interval"] = shown
        revised = revisions.get(forecast["horizon"])
        row["Change"] = revised and target.change(revised["forecast"] - revised["previous"], 0)
        rows.append(row | {"Error ratio": ratios.get(forecast["horizon"])})
    end = latest.iloc[-1]
    changed = [reading.revision(target, revisions[max(revisions)])] if revisions else []
    text = " ".join([*changed, _verdict(target, records(scores))])
    blocks: list[Block] = [fan.latest(target, 120), Table("", pd.DataFrame(rows)), text]
    caption = f"in {end['period']} ({target.unit})"
    return Card(target.label, target.number(end["forecast"]), caption, blocks)


def _revisions(target: Target) -> dict[int, dict[str, Any]]:
    """By horizon: the stored split, or else the plain change from the origin before."""
    latest = target.latest
    run = where(target.forecasts, model=target.models[0], window=target.window)
    earlier = run[run["origin"] < latest["origin"].iloc[0]]
    found = []
    if len(earlier) and target.one_scale:
        before = where(earlier, origin=earlier["origin"].max())[["period", "origin", "forecast"]]
        before = before.rename(columns={"origin": "previous_origin", "forecast": "previous"})
        found = records(latest.merge(before, on="period"))
    found += records(among(target.table("revisions"), latest))
    return {row["horizon"]: row for row in found}


def _verdict(target: Target, scores: list[dict[str, Any]]) -> str:
    benchmark = f"the {model_name(target.meta['benchmark'])} benchmark"
    scored = [row for row in scores if not pd.isna(row["relative_rmse"])]
    if not scored or target.models[0] == target.meta["benchmark"]:
        return f"There is no comparison with {benchmark}."
    lost = sorted(row["horizon"] for row in scored if not beats(row["relative_rmse"]))
    if len(lost) == len(scored):
        return f"In the backtest it does not beat {benchmark}."
    if lost:
        ahead = words.listed([*map(str, lost[:-1]), target.ahead(lost[-1])])
        return f"In the backtest it does not beat {benchmark} {ahead}."
    tests = tests_against_benchmark(target)
    p_values = [tests.get(tuple(row[name] for name in [*SERIES, "span"]), 1) for row in scored]
    clear = sum(p_value < SIGNIFICANT for p_value in p_values)
    beaten = f"In the backtest it beats {benchmark} at each horizon"
    if clear == len(scored):
        return f"{beaten}."
    if clear:
        return f"{beaten}, though significantly at only {clear} of them."
    return f"{beaten}, though not significantly."
