"""The record of crises or recessions: its episodes, and the periods that it covers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.models.settings import PER_YEAR
from macrolens.models.warning.indicators import Panel
from macrolens.models.warning.labels import Chronology, mark
from macrolens.tasks.warning.settings import Events, WarningStudy

# An old episode without an end is a gap in the record, not a crisis that still lasts.
LONGEST_YEARS = 10


class OtherRecord(NamedTuple):
    episodes: pd.DataFrame
    countries: list[str]  # those that it covers, with or without a crisis; empty for all


def to_period(date: str, frequency: str, how: str) -> pd.Period:
    return pd.Period(date).asfreq(frequency, how)


def dated_episodes(
    events: Events, frequency: str, stored: pd.DataFrame | None, levels: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    rows = [(name, each.start, each.end) for name, own in events.listed.items() for each in own]
    if stored is not None:
        if stored.empty:
            raise InputError(
                f"There are no episodes in {events.dataset or 'recessions'}. Add them there, or "
                "list them under `events.listed`."
            )
        kept = stored if events.residual else stored[stored["kind"] != "residual"]
        rows += kept[["country", "start", "end"]].itertuples(index=False, name=None)
    dated = []
    for country, start, end in rows:
        first = to_period(start, frequency, "start")
        longest = first + LONGEST_YEARS * PER_YEAR[frequency] - 1
        last = to_period(end, frequency, "end") if isinstance(end, str) else longest
        dated.append((country, first, last))
    if events.series:
        flags = levels[events.series].stack().dropna()
        if not flags.isin([0, 1]).all():
            raise InputError(
                f"The series {events.series} holds values other than 0 and 1. `events.series` "
                "needs one that is 1 in the period that a crisis starts."
            )
        starts = flags.index[flags == 1]
        dated += [(country, start, start + events.duration - 1) for start, country in starts]
    return pd.DataFrame(dated, columns=["country", "start", "end"])


def last_recorded(
    events: Events, edition: str | None, origin: pd.Period
) -> tuple[str | None, list[str]]:
    """The end of the record's coverage, and what the reader should be told of it."""
    if events.recessions and not (events.last or events.dataset):
        announced = str(origin - events.start_lag)
        return announced, [
            f"The list `recessions` in params.yaml is taken to be complete up to {announced}, "
            "since an earlier start would have been announced by now. Add each new recession there."
        ]
    if edition is None or events.last:
        last, basis = events.last, "is taken"
    else:
        known = [vintage for vintage in events.editions if vintage <= edition]
        last = events.editions[max(known)] if known else str(pd.Period(edition, "M") - 12)
        basis = f"(vintage {edition}) is assumed"
    if last is None:
        return None, []
    return last, [
        f"The record of events {basis} to be complete up to {last} (the setting events.last). "
        "A label whose window reaches past that is unknown, and is neither learnt nor scored."
    ]


def on_record(events: Events, last: str | None, periods: pd.PeriodIndex) -> np.ndarray:
    def within(start: str | None, end: str | None) -> np.ndarray:
        first = to_period(start, periods.freqstr, "start") if start else periods[0]
        final = to_period(end, periods.freqstr, "end") if end else periods[-1]
        return (periods >= first) & (periods <= final)

    covered = within(events.first, last)
    for span in events.excluded:
        covered &= ~within(span.start, span.end)
    return covered


def with_others(
    study: WarningStudy, chronology: Chronology, panel: Panel, record: OtherRecord | None
) -> Chronology:
    """The other countries take their labels from their own record, and have none without it."""
    span = study.events.others
    assert span is not None
    others = np.arange(len(panel.countries)) >= len(study.countries)
    if record is None:
        return replace(chronology, covered=chronology.covered & ~others)
    events = Events(dataset=span.dataset, first=span.first, excluded=study.events.excluded)
    dated = dated_episodes(events, study.frequency, record.episodes, {})
    starts, in_crisis = mark(dated, panel.periods, panel.countries)
    recorded = np.isin(panel.countries, record.countries or panel.countries)
    covered = np.outer(on_record(events, span.last, panel.periods), recorded)
    return replace(
        chronology,
        starts=np.where(others, starts, chronology.starts),
        in_crisis=np.where(others, in_crisis, chronology.in_crisis),
        covered=np.where(others, covered, chronology.covered),
    )
