"""The report of a forecast study. A part appears where the study has the tables for it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from macrolens.tasks.forecast.projections import headline_measure, is_outlook, subject
from macrolens.tasks.forecast.summary import YEAR_AHEAD
from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.frames import FORECAST, SERIES, among, reported, where
from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.forecast import (
    combination,
    comparison,
    distribution_scores,
    fan,
    figure,
    history,
    indicators,
    inside,
    news,
    outlook,
    professionals,
    projections,
    record,
    scoreboard,
)
from macrolens.tasks.report.forecast.measured import Measured
from macrolens.tasks.report.forecast.picking import charts_shown
from macrolens.tasks.report.forecast.study import Target, targets
from macrolens.tasks.report.page import provenance, shell, thinning, words
from macrolens.tasks.report.page.blocks import Block, Column, Only, Picker, Row, Section
from macrolens.tasks.results.tables import Results

MOST_EFFECTS = 240_000  # rows of ICE-T in a page


def page(results: Results, others: Sequence[Results] = ()) -> str:
    every = targets(results)
    beside = professionals.sections(results)
    sections = beside if beside and not _looks_ahead(every) else [*_opening(every, others), *beside]
    folded = is_outlook(results.meta)  # it has too many parts to show them all at once
    room = MOST_EFFECTS // max(len(every), 1)
    for target, offered in zip(every, thinning.offered(every), strict=True):
        blocks = [*thinning.note(target, offered), *_target(target, offered, room)]
        measured = figure.other_measures(target) if target.is_current else []
        if measured:
            blocks = [Only(figure.MENU, [figure.ANY_QUARTER], blocks)]
            blocks += [Only(figure.MENU, figure.names(each), _measure(each)) for each in measured]
        blocks.insert(0, _picker(target, offered, measured))
        title = f"{subject(results.meta, target.name)} explained" if folded else target.label
        sections.append(Section(title, blocks, not folded, folded, target.name))
    sections.append(Section("Record of the fans", distribution_scores.blocks(results), folded=True))
    if _looks_ahead(every) or beside:
        blocks = [*scoreboard.glance(every), *scoreboard.coverage(every)]
        sections.append(Section("Track record" if folded else "Scores", blocks, not folded, folded))
    sections.append(replace(provenance.section(results), folded=folded))
    return shell.render(results.meta, sections, current=_looks_ahead(every))


def figures(results: Results) -> dict[str, Chart]:
    every = targets(results)
    opening = [*_opening(every, ()), *professionals.sections(results)]
    found = [chart for each in opening for chart in charts_shown(each.blocks, {})]
    for target in every:
        run = where(target.forecasts, model=target.models[0], window=target.window)
        last = run.loc[run.groupby("horizon")["origin"].idxmax()]
        offered = run[run["origin"].isin([*last["origin"], *target.chosen_origins])]
        if target.in_outlook:  # all eight horizons would make hundreds of charts
            last = target.latest[target.latest["horizon"] <= max(1, target.latest["horizon"].min())]
            offered = among(offered, last, SERIES)
        blocks = [_picker(target, offered), *_target(target, offered, MOST_EFFECTS)]
        for choice in last[FORECAST].to_dict("records"):
            found += charts_shown(blocks, choice, target)
        if target.is_current:
            found += _year_ahead(target)
    return {chart.name: chart for chart in found}


def _year_ahead(target: Target) -> list[Chart]:
    """The charts of the figure that the target's card quotes."""
    measured = Measured.of(target, headline_measure(target.meta, target.name))
    chosen = where(measured.forecasts, horizon=YEAR_AHEAD)[FORECAST].to_dict("records")
    return [chart for each in chosen for chart in charts_shown(_measure(measured), each, measured)]


def _looks_ahead(every: Sequence[Target]) -> bool:
    """Whether the study speaks of the future, as opposed to testing models on the past."""
    return any(
        each.looks_ahead and not (each.meta.get("published") or each.setting("data", "replay"))
        for each in every
    )


def _opening(every: Sequence[Target], others: Sequence[Results]) -> list[Section]:
    if not every:
        return [Section("No forecasts", ["The study made no forecast. The failures are below."])]
    if _looks_ahead(every) and any(each.is_current for each in every):
        return projections.sections(every, others)
    if _looks_ahead(every):
        return [outlook.section(every, others)]
    description = [text for text in [every[0].meta.get("description")] if text]
    scores = [*description, *scoreboard.glance(every), *scoreboard.coverage(every)]
    return [Section("Scores", scores), scoreboard.replication(every)]


def _target(target: Target, offered: pd.DataFrame, room: int) -> list[Block]:
    summary = reported(target.table("effect_summary"), offered)
    text, past = history.explained(target, offered, indicators.named(summary))
    chart = [fan.picked(target, offered)] if len(target.outturns) else []
    return [
        Row([*chart, text]),
        *_changes(target),
        *past,
        *inside.weight_blocks(target),
        *indicators.blocks(target, offered, summary, room),
        *combination.blocks(target, offered),
        *record.blocks(target),
        *comparison.blocks(target),
        *inside.blocks(target),
    ]


def _measure(target: Measured) -> list[Block]:
    summary = reported(target.table("effect_summary"), target.forecasts)
    text, past = history.explained(target, target.forecasts, indicators.named(summary))
    effects = indicators.blocks(target, target.forecasts, summary, 0)
    return [Row([text]), *_changes(target), *past, *effects]


def _changes(target: Target) -> list[Block]:
    monthly, revisions = news.charts(target), history.revisions(target)
    return [Row([monthly[0], Column([*monthly[1:], *revisions])])] if monthly else revisions


def _picker(target: Target, offered: pd.DataFrame, measured: Sequence[Measured] = ()) -> Picker:
    place = {model: index for index, model in enumerate(target.models)}
    options = figure.options(offered, measured)
    options = options.assign(place=options["model"].map(place)).sort_values(
        ["rank", "place", "horizon", "window", "origin"], ascending=[True, True, True, True, False]
    )
    names = {
        "model": {model: model_name(model) for model in target.models},
        "horizon": {str(each): target.ahead(each) for each in offered["horizon"].unique()},
    }
    menus, default = FORECAST, target.latest.iloc[-1]
    if target.is_current:
        menus, default = [figure.MENU, *FORECAST], target.latest.iloc[0]
        names["horizon"]["1"] = "The quarter under way"
        origins = offered["origin"].unique()
        names["origin"] = {each: f"{each}, {target.seen(each)}" for each in origins}
    # With no origin given, the menu starts at the newest.
    labels = {name: words.capital(name) for name in menus}
    return Picker(labels, options[menus], default[SERIES].to_dict(), names)
