"""The risk of recession or crisis, summed up from warning studies for a briefing."""

from collections.abc import Sequence

import pandas as pd

from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Card
from macrolens.tasks.report.warning.study import WarningResults, country_name
from macrolens.tasks.results.tables import Results
from macrolens.tasks.warning import summary

EVENTS = ("recession", "financial crisis")


def cards(others: Sequence[Results]) -> list[Card]:
    """A card for each study, and for each event that none covers."""
    studies = [WarningResults(each) for each in others if each.has("probabilities")]
    # A protocol that looks ahead has no place in a briefing.
    studies = [study for study in studies if not study.looks_ahead(study.protocols[0])]
    missing = [event for event in EVENTS if all(study.event != event for study in studies)]
    why = "Not assessed: no study of it has real-time results."
    return [*map(_card, studies), *(Card(f"Risk of {event}", "–", why) for event in missing)]


def _card(study: WarningResults) -> Card:
    """It quotes the same country as the study's own report."""
    latest = summary.latest(study.results)
    scored = latest[latest["scored"]]
    top = (scored if len(scored) else latest).iloc[0]
    where = f"{country_name(top['country'])}, within {study.window} of {top['period']}"
    side = "Above" if top["signal"] else "Below"
    lines = [
        f"{where}: the highest of {len(scored)} countries." if len(scored) > 1 else f"{where}.",
        f"A {study.event} is already under way."
        if top["in_crisis"]
        else f"{side} the {words.percent(top['threshold'])} signal threshold{_before(study, top)}.",
    ]
    if summary.interval(top):
        lines.append(f"Its interval is {summary.interval(top)}.")
    if top["track_record"].startswith(summary.NO_SKILL):
        lines.append(f"{top['track_record']}.")
    lines += study.meta.get("outdated", [])
    if top["available"] < top["indicators"]:
        lines.append(f"It rests on {top['available']} of {top['indicators']} indicators.")
    kind = "Development AUROC" if study.meta["settings"].get("development") else "AUROC"
    for score in summary.headline_scores(study.results)[:1]:
        lines.append(f"{kind} {score['auroc']:.2f}. {summary.verdict(study.results, score)}")
    return Card(f"Risk of {study.event}", words.percent(top["probability"]), " ".join(lines))


def _before(study: WarningResults, top: pd.Series) -> str:
    """The probability a quarter earlier, or a year in an annual study."""
    frequency = study.meta["frequency"]
    period = str(pd.Period(top["period"], frequency) - (3 if frequency == "M" else 1))
    same = {name: top[name] for name in ("protocol", "country", "model")}
    found = study.results.table("probabilities", period=period, **same)["probability"]
    return f"; it was {words.percent(found.iloc[0])} in {period}" if len(found) else ""
