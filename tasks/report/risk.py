"""The risk of recession or crisis, summed up from warning studies for a briefing."""

from collections.abc import Sequence

import pandas as pd

from macrolens.tasks.report import words
from macrolens.tasks.report.blocks import Card
from macrolens.tasks.report.study import where
from macrolens.tasks.results import Results

EVENTS = ("recession", "financial crisis")


def cards(studies: Sequence[Results]) -> list[Card]:
    """A card for each event, from the study of it that reaches the latest period."""
    readings: dict[str, list[tuple[Results, pd.DataFrame]]] = {event: [] for event in EVENTS}
    for study in studies:
        if not study.has("probabilities"):
            continue
        # Other protocols look ahead, so they have no place in a briefing.
        rows = study.table("probabilities", protocol="real_time", model="combined")
        if len(rows := rows.dropna(subset="probability")):
            readings.setdefault(study.meta["event"], []).append((study, rows))
    return [
        _card(*max(found, key=lambda each: each[1]["period"].max()[:4]))
        if found
        else Card(f"Risk of {event}", "–", "Not assessed: no study of it has real-time results.")
        for event, found in readings.items()
    ]


def _card(study: Results, rows: pd.DataFrame) -> Card:
    meta, period = study.meta, rows["period"].max()
    latest = where(rows, period=period).sort_values("probability", ascending=False, kind="stable")
    top = latest.iloc[0]
    past = where(rows, country=top["country"]).sort_values("period").iloc[:-1]
    within = words.count(meta["lead"], words.PERIODS[meta["frequency"]])
    caption = f"{top['country']}, within {within} of {period}"
    if len(latest) > 1:
        caption += f": the highest of {len(latest)} countries"
    caption += "."
    if len(past):
        before = past.iloc[-1]
        below = (past["probability"] < top["probability"]).mean()
        caption += (
            f" It was {words.percent(before['probability'])} in {before['period']}, and is above "
            f"{words.percent(below)} of readings since {past['period'].iloc[0][:4]}."
        )
    if top["in_crisis"]:
        caption += f" A {meta['event']} is already under way."
    caption += f" See the {meta['name']} report for its record and caveats."
    return Card(f"Risk of {meta['event']}", words.percent(top["probability"]), caption)
