"""What a committee needs of an outlook: the projections, what changed, the risks and scenarios."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.forecast import projections
from macrolens.tasks.forecast.projections import BACKCAST, PUBLISHED
from macrolens.tasks.forecast.summary import YEAR_AHEAD
from macrolens.tasks.report.charts.frames import SERIES, among, records, where
from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.forecast import chances, fan, figure, news, risk, scenarios
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import (
    Block,
    Card,
    Cell,
    Note,
    Projections,
    Row,
    Section,
)
from macrolens.tasks.results.tables import Results


def sections(targets: Sequence[Target], others: Sequence[Results]) -> list[Section]:
    meta, path = targets[0].meta, projections.path(targets[0].results)
    cards = [_card(each, where(path, target=each.name)) for each in targets if each.is_current]
    rows = np.array_split(np.arange(len(cards)), max(ceil(len(cards) / 3), 1))
    opening: list[Block] = [_table(targets), *(Row([cards[at] for at in row]) for row in rows)]
    risks = risk.blocks(others, targets[0].setting("data", "country"))
    return [
        Section(f"Projections as of {words.month(meta['as_of'])}", [*opening, _key(targets)]),
        Section("What changed", [*news.summary(targets), *news.nowcasts(targets)]),
        Section("Risks", [*chances.blocks(targets), *risks]),
        Section("What if", scenarios.blocks(targets)),
    ]


def _table(targets: Sequence[Target]) -> Projections:
    results, by_name = targets[0].results, {each.name: each for each in targets}
    rows = projections.table(results)
    periods, lines = projections.columns(rows), []
    for line in projections.lines(rows):
        first, cells = line[line["measure"] != projections.YEAR].iloc[0], dict.fromkeys(periods)
        for period, row in zip(line.index, records(line), strict=True):
            cells[period] = _cell(by_name.get(row["target"]), period, row)
        lines.append((first["label"], first["unit"], list(cells.values())))
    note = ["Shaded figures are published."]
    if (rows["status"] == BACKCAST).any():
        note.append(projections.BACKCAST_NOTE)
    if month := projections.previous_month(results):
        note.append(f"Small figures are the projections as of {words.month(month)}.")
    if (rows["measure"] == projections.YEAR).any():
        note.append("A calendar year compares its average with that of the year before.")
    if (rows["measure"] == projections.LEVEL).any():
        note.append("A level is the quarter's average.")
    return Projections(periods, lines, " ".join([*note, *projections.log_note(results.meta)]))


def _cell(target: Target | None, period: str, row: dict[str, Any]) -> Cell:
    if row["status"] == PUBLISHED or target is None:
        return Cell(row["text"], published=True)
    before = "" if pd.isna(row["previous"]) else words.number(row["previous"], row["places"])
    text = row["text"] + "*" * (row["status"] == BACKCAST)
    if row["measure"] == projections.QUARTER and where(target.latest, period=period).empty:
        return Cell(text, before)  # the study's horizons skip it, so it has no explanation
    return Cell(text, before, target.name, figure.choice(target, row["measure"], period))


def _card(target: Target, path: pd.DataFrame) -> Card:
    meta = target.meta
    measure = projections.headline_measure(meta, target.name)
    if fan.bands(target, measure).empty and len(fan.bands(target, projections.QUARTER)):
        measure = projections.QUARTER  # the intervals are known only on the quarter
    rows = where(path, measure=measure)
    ahead, places = (
        rows[rows["status"] != PUBLISHED],
        projections.decimals(rows["value"].tail(20), measure),
    )
    year_ahead = str(pd.Period(meta["as_of"], "Q") - 1 + YEAR_AHEAD)
    quoted = ahead[ahead["period"] <= max(year_ahead, ahead["period"].min())].iloc[-1]
    caption = f"{projections.unit(meta, target.name, measure)} in {quoted['period']}"
    for band in records(where(fan.bands(target, measure), period=quoted["period"])):
        if not pd.isna([band.get("lower_80"), band.get("upper_80")]).any():
            ends = (words.number(band[f"{side}_80"], places) for side in ("lower", "upper"))
            caption += f", and {' to '.join(ends)} with a chance of 80%"
    blocks: list[Block] = [fan.measured(target, measure, rows, places), *_record(target)]
    label = projections.label(meta, target.name, measure)
    return Card(label, words.number(quoted["value"], places), caption, blocks)


def _record(target: Target) -> list[Note]:
    """Over the study's own spans if it has any, since the pandemic would decide a single one."""
    scores = among(target.table("scores"), target.latest[target.latest["horizon"] > 0], SERIES)
    if scores.empty or (scores := scores.dropna(subset="relative_rmse")).empty:
        return []
    # A span starts later at a longer horizon, so spans are told apart by their ends.
    ends = scores["span"].str.split("-", expand=True)
    is_whole = scores["n"] == scores.groupby("horizon")["n"].transform("max")
    own = scores if is_whole.all() else scores[~is_whole]
    ratios = [
        f"{np.exp(np.log(rows['relative_rmse']).mean()):.2f} for "
        f"{ends[0][rows.index].min()[:4]}–{str(last)[:4]}"
        for last, rows in own.groupby(ends[1])
    ]
    benchmark = model_name(target.meta["benchmark"])
    return [Note(f"Error against {benchmark}: {', '.join(ratios)}.")]


def _key(targets: Sequence[Target]) -> Note:
    text = "Published figures are in black, and the combined forecast is in blue."
    shown = (fan.bands(each, projections.QUARTER) for each in targets)
    if percents := sorted({percent for bands in shown for percent in fan.percents(bands)}):
        chances = words.listed(f"{percent}%" for percent in percents)
        text += f" The fans hold the outturn with chances of {chances}, judged by past errors."
    benchmark = model_name(targets[0].meta["benchmark"])
    text += (
        f" An error below 1 beats the {benchmark} benchmark: it is the ratio of the backtest's "
        "root mean squared errors on the quarter, averaged over horizons."
    )
    return Note(f"{text} {words.source(targets[0].meta)}")
