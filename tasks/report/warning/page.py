"""The report of an early-warning study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from macrolens.models.settings import COMBINED, PER_YEAR
from macrolens.models.warning.settings import UNCALIBRATED
from macrolens.tasks.readers.naming import country_name
from macrolens.tasks.report.charts import layers, plots
from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.forecast.picking import charts_shown
from macrolens.tasks.report.page import provenance, shell, words
from macrolens.tasks.report.page.blocks import Block, Bullets, Card, Folded, Row, Section, Table
from macrolens.tasks.report.warning import reasons, record
from macrolens.tasks.report.warning.study import WarningResults, unbroken
from macrolens.tasks.results.tables import Results
from macrolens.tasks.warning import summary


def page(results: Results, others: Sequence[Results] = ()) -> str:
    sections = [*_sections(WarningResults(results)), provenance.section(results)]
    return shell.render(results.meta, sections, current=results.meta["settings"]["scheduled"])


def figures(results: Results) -> dict[str, Chart]:
    """The charts as the report first shows them."""
    sections = _sections(WarningResults(results))
    found = (chart for each in sections for chart in charts_shown(each.blocks, {}))
    return {chart.name: chart for chart in found}


def _sections(study: WarningResults) -> list[Section]:
    return [
        _opening(study),
        reasons.section(study),
        reasons.spotlight(study),
        record.section(study),
    ]


def _opening(study: WarningResults) -> Section:
    latest, meta = summary.latest(study.results), study.meta
    own, others = latest[latest["scored"]], latest[~latest["scored"]]
    top = (own if len(own) else latest).iloc[0]
    caption = f"{country_name(top['country'])}, within {study.window} of {top['period']}"
    caption += f": the highest of {len(own)} countries." if len(own) > 1 else "."
    side = "above" if top["signal"] else "below"
    caption += f" That is {side} the signal threshold of {words.percent(top['threshold'])}."
    if summary.interval(top):
        caption += f" Its {words.percent(meta['level'])} interval is {summary.interval(top)}."
    if top["track_record"].startswith(summary.NO_SKILL):
        caption += f" {top['track_record']}."
    cards = [Card(f"Risk of {study.event}", words.percent(top["probability"]), caption)]
    cards += [_score_card(study, score) for score in summary.headline_scores(study.results)]
    # More than four do not fit side by side, so the reading and its main score stand first.
    blocks: list[Block] = [Row(cards)] if len(cards) < 5 else [Row(cards[:2]), Row(cards[2:])]
    if meta["settings"]["development"]:
        blocks.append(Bullets(meta["settings"]["development"]))
    if len(own) > 1:
        blocks.append(_ranking(study, own))
    blocks.append(_table(study, own))
    if len(others):
        warning = (
            "These countries are outside the panel that the experts learn from, and many of "
            "their indicators may be missing. Read each probability with its track record."
        )
        title = f"{len(others)} more in the data"
        if others["track_record"].str.startswith(summary.NO_SKILL).all():
            title += f": {summary.NO_SKILL.lower()}"
        blocks.append(Folded(title, [warning, _table(study, others)]))
    return Section("Latest reading", blocks)


def _score_card(study: WarningResults, score: dict[str, Any]) -> Card:
    label = f": {score['label'][:1].lower()}{score['label'][1:]}"
    return Card(
        f"AUROC{label if len(study.meta['countries']) > 1 else ''}",
        f"{score['auroc']:.2f}",
        f"{study.protocol_name(score['protocol'])}, {words.span(score['span'])}; "
        f"{words.percent(study.meta['level'])} interval {score['auroc_lower']:.2f} to "
        f"{score['auroc_upper']:.2f}. {summary.verdict(study.results, score)} "
        f"{summary.brier_verdict(score)}".strip(),
    )


def _ranking(study: WarningResults, latest: pd.DataFrame) -> Chart:
    data = pd.DataFrame(
        {"country": latest["country"].map(country_name), "percent": 100 * latest["probability"]}
    )
    above = list(data.loc[latest["signal"], "country"])
    title = f"{len(above)} of {len(data)} countries are above the signal threshold"
    if len(above) < 4:
        verb = "are" if len(above) > 1 else "is"
        title = f"{words.listed(above or ['No country'])} {verb} above the signal threshold"
    spec = plots.bars("percent", "country", number_format=".1f")
    spec["layer"].append(layers.rule(100 * latest["threshold"].iloc[0], "x", strokeDash=[3, 3]))
    return Chart("latest", title, spec, data, f"{study.unit} The dashed line is the threshold.")


def _table(study: WarningResults, latest: pd.DataFrame) -> Table:
    rows = where(study.table("probabilities"), protocol=study.protocols[0])
    rows = rows[rows["model"].isin([*study.shown, UNCALIBRATED])]
    rows = rows.set_index(["model", "country", "period"])
    frequency = study.meta["frequency"]

    def percent(model: str, back: int = 0) -> list[str]:
        periods = (pd.PeriodIndex(latest["period"], freq=frequency) - back).astype(str)
        keys = [(model, *cell) for cell in zip(latest["country"], periods, strict=True)]
        return ["–" if pd.isna(p) else words.percent(p) for p in rows["probability"].reindex(keys)]

    state = latest["signal"].map({True: "Yes", False: "No"}).mask(latest["in_crisis"], "Under way")
    calibrated = "lower" in latest
    beside = [UNCALIBRATED, study.meta["benchmark"]] if calibrated else study.shown[1:]
    intervals = [unbroken(summary.interval(row)) for row in latest.itertuples()]
    data = {
        "Country": latest["country"].map(country_name),
        "Period": latest["period"],
        "Probability": percent(COMBINED),
        **({"Interval": intervals} if calibrated else {}),
        "Track record": latest["track_record"],
        "A year before": percent(COMBINED, PER_YEAR[frequency]),
        **{study.name(model): percent(model) for model in beside},
        "Signal": state,
        "Indicators available": latest["available"].astype(str)
        + " of "
        + latest["indicators"].astype(str),
    }
    note = "A missing indicator counts as neutral, which pulls a probability towards its baseline."
    if calibrated:
        note = (
            "Calibration moves a probability towards the base rate where indicators are missing or "
            f"few events are settled. The {words.percent(study.meta['level'])} interval is that of "
            "a frequency among the independent past readings like this one."
        )
    return Table("", pd.DataFrame(data), note)
