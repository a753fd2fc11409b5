"""How a file stands to the stored data: it replaces them, extends them, or is an older vintage."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from macrolens.models.errors import InputError
from macrolens.tasks.readers.grid import some
from macrolens.tasks.store.cache import Checked, gather
from macrolens.tasks.store.content import NAME, span
from macrolens.tasks.store.snapshots import UPDATE, WHOLE, Snapshot

OLDER_PERIODS = 3  # a file that ends more than this before the stored data is an older vintage
_FEW_EPISODES = 3

_MONTHS = [name.lower() for name in calendar.month_name]
_YEAR = r"(?<!\d)((?:19|20)\d\d)"
MONTH_IN_NAME = re.compile(_YEAR + r"[-_. Mm]?(0[1-9]|1[0-2])(?:[-_. ]?[0-3]\d)?(?!\d)")
_WORD = "(?<![a-z])(" + "|".join(f"{name[:3]}(?:{name[3:]})?" for name in _MONTHS[1:]) + ")"


def succeed(
    snapshot: Snapshot, series: pd.DataFrame, episodes: int, in_force: Sequence[Checked]
) -> tuple[Snapshot, list[str]]:
    """The snapshot with the role and vintage that it takes, and what the user should be told.

    `series` and `episodes` are the file's, and `in_force` is what is stored up to its vintage.
    """
    if snapshot.layout == "episodes":
        return _as_list(snapshot, episodes, in_force)
    if not in_force or snapshot.triangle or series.empty or (stored := gather(in_force)).empty:
        return snapshot, []
    is_full = snapshot.role == WHOLE and 2 * series["n"].median() >= stored["n"].median()
    if snapshot.dated and is_full:  # as each of the hundreds of files in an archive is
        return snapshot, []
    spans = _spans(series).join(_spans(stored).add_suffix("_stored"), how="inner")
    if spans.empty:
        _check_unrelated(snapshot, series, stored)
        return snapshot, []
    is_recent = _is_fragment(spans).mean() > 0.5
    behind = ((spans["end_stored"] - spans["end"]) / spans["days_stored"]).median()
    older = None if snapshot.dated else _as_older(snapshot, spans, behind, in_force[-1].snapshot)
    if older and is_recent:
        raise InputError(
            f"{snapshot.name} holds only {' to '.join(span(series))}, and is older than the stored "
            f"data, which run to {span(stored)[1]}. To correct past values, import the whole "
            "table, or the rows from the first of them to the end."
        )
    if older:
        return older, [
            f"It is older than the stored data, so it is kept as the vintage {older.vintage}. To "
            f"use it in their place, import it with --vintage {snapshot.vintage}."
        ]
    if is_recent:
        note = f"It holds only {' to '.join(span(series))}, and is added to the stored history."
        return replace(snapshot, role=UPDATE), [note]
    return snapshot, []


def in_archive(snapshot: Snapshot, series: pd.DataFrame, batch: Sequence[Snapshot]) -> Snapshot:
    """Of tables that come together and are named by month, all but the last are older vintages."""
    if snapshot.dated or snapshot.role == UPDATE or series.empty:
        return snapshot
    named, end = month_named(snapshot.name), pd.Period(span(series)[1]).asfreq("M", "end")
    pattern = re.sub(r"\d+", "", snapshot.name)
    alike = [other for other in batch if re.sub(r"\d+", "", other.name) == pattern]
    last = max((month_named(other.name) or "" for other in alike), default="")
    if named is None or not str(end) <= named < min(last, snapshot.vintage):
        return snapshot
    return replace(snapshot, vintage=max(named, str(end + 1)), dated=named > str(end))


def _as_list(
    snapshot: Snapshot, episodes: int, in_force: Sequence[Checked]
) -> tuple[Snapshot, list[str]]:
    """A short list that comes first is an update too, so the official one can go beneath it."""
    stored = len(in_force[-1].table("episodes")) if in_force else 0
    if 2 * episodes < stored:
        return replace(snapshot, role=UPDATE), [f"It is added to the {stored} stored episodes."]
    is_first = not any(part.snapshot.role == WHOLE for part in in_force)
    return replace(
        snapshot, role=UPDATE
    ) if is_first and episodes <= _FEW_EPISODES else snapshot, []


def _spans(series: pd.DataFrame) -> pd.DataFrame:
    """By country and series: its first and last day, and the days in one of its periods."""
    labels = {*series["first_period"].unique(), *series["last_period"].unique()}
    periods = {label: pd.Period(label) for label in labels}
    starts = {label: period.asfreq("D", "start").ordinal for label, period in periods.items()}
    ends = {label: period.asfreq("D", "end").ordinal for label, period in periods.items()}
    spans = series[NAME].assign(
        start=series["first_period"].map(starts),
        end=series["last_period"].map(ends),
        days=series["frequency"].map({"D": 1.4, "W": 7, "M": 31, "Q": 92, "Y": 366}),
    )
    return spans.groupby(NAME).agg({"start": "min", "end": "max", "days": "min"})


def _is_fragment(spans: pd.DataFrame) -> pd.Series:
    """Whether each series starts later than the stored one, and has under half of its history."""
    length, stored = spans["end"] - spans["start"], spans["end_stored"] - spans["start_stored"]
    return (spans["start"] > spans["start_stored"] + stored / 4) & (2 * length < stored)


def _check_unrelated(snapshot: Snapshot, series: pd.DataFrame, stored: pd.DataFrame) -> None:
    """A few new rows under other headings would replace the whole dataset."""
    if snapshot.role == WHOLE and series["n"].max() <= 12 and stored["n"].max() > 24:
        names, stored_names = (
            some((table["country"] + " " + table["series"]).str.strip())
            for table in (series, stored)
        )
        raise InputError(
            f"{snapshot.name} has only a few periods, and none of its series ({names}) is in "
            f"{snapshot.dataset} ({stored_names}). To add the rows, head the columns as they are "
            "stored. To keep them apart, name another --dataset."
        )


def _as_older(
    snapshot: Snapshot, spans: pd.DataFrame, behind: float, newest: Snapshot
) -> Snapshot | None:
    """A file that states no vintage, as an older one, if its name or its last period says so."""
    end = pd.Period(ordinal=int(spans["end"].median()), freq="D").asfreq("M")
    named = month_named(snapshot.name)
    if named and named < str(end):  # no vintage, but such as the start of the data
        named = None
    newest_named = newest.vintage if newest.dated else month_named(newest.name) or newest.vintage
    names_older = named is not None and named < min(newest_named, newest.vintage) and behind >= 0
    if not names_older and behind <= OLDER_PERIODS:
        return None
    if names_older and named and named > str(end):
        return replace(snapshot, vintage=named, dated=True)
    # Where its month is only implied, it yields to any other file of that month.
    last = pd.Period(ordinal=int(spans["end"].max()), freq="D").asfreq("M")
    return replace(snapshot, vintage=min(str(last + 1), newest.vintage), sequence=0)


def month_named(file: str) -> str | None:
    """The last month in a name such as own_2024-05.csv, own_May2024.csv or own_2024Q2.csv."""
    stem = Path(file).stem.lower()
    months = [(year, int(month)) for year, month in MONTH_IN_NAME.findall(stem)]
    months += [
        (year, 3 * int(number)) for year, number in re.findall(_YEAR + "[-_ ]?q([1-4])", stem)
    ]
    months += [
        (year, [name[:3] for name in _MONTHS].index(word[:3]))
        for word, year in re.findall(_WORD + "[-_ ]?" + _YEAR + r"(?!\d)", stem)
    ]
    return "{}-{:02}".format(*max(months)) if months else None
