"""The risk of recession or crisis, summed up from warning studies for a briefing."""

from collections.abc import Sequence

import pandas as pd

from macrolens.tasks.readers.naming import country_codes, country_name
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Card, Note, Row
from macrolens.tasks.report.warning.study import WarningResults
from macrolens.tasks.results.tables import Results
from macrolens.tasks.warning import summary

EVENTS = ("recession", "financial crisis")


def blocks(others: Sequence[Results], country: str | None = None) -> list[Block]:
    """A card for each study that covers the briefing's country, and a note of what none does."""
    studies = [WarningResults(each) for each in others if each.has("probabilities")]
    # A protocol that looks ahead has no place in a briefing.
    studies = [study for study in studies if not study.looks_ahead(study.protocols[0])]
    code = str(country_codes([country])[0]) if country else None
    cards = {study: card for study in studies if (card := _card(study, code))}
    found: list[Block] = [Row([*cards.values()])] if cards else []
    covered = {study.event for study in cards}
    if others and (missing := [event for event in EVENTS if event not in covered]):
        place = f" for {country_name(code)}" if code else ""
        why = f"no study of it has real-time results{place}"
        found.append(Note(f"The risk of {' or of '.join(missing)} is not assessed: {why}."))
    return found


def _card(study: WarningResults, country: str | None) -> Card | None:
    """With no country of its own, a briefing quotes the same one as the study's report."""
    latest = summary.latest(study.results)
    if country and (latest := latest[latest["country"] == country]).empty:
        return None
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
