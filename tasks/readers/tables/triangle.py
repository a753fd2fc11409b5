"""A triangle: one series, with a column or a row for each date on which it was published."""

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES
from macrolens.models.errors import InputError
from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Reading, some
from macrolens.tasks.readers.naming import name_for
from macrolens.tasks.readers.observations import Series, as_parsed
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.periods import stamp

# A file's name gives its series up to the first dot under the first layout, and whole under others.
LAYOUTS = (LAYOUT, DOTTED, LOG) = ("triangle", "dotted_triangle", "real_time_periods")
_IN_KEY = re.compile(r"(?:^|\.|, )(\d{4}[-.]\d\d[-.]\d\d|\d{6})(?=$|[.,])")
_GLUED = re.compile(r"([a-z].*?)[_ ]?(19|20)?(\d\d)(m(?:0?[1-9]|1[0-2])|q[1-4])", re.I)
_FIRST_YEAR = 60  # of two digits: the Philadelphia Fed's oldest vintage is of 1962
_FEW = 6  # values, which make an update and not a history


def split_heading(heading: str) -> tuple[str, str]:
    """The series and the vintage in "gdp, 2021-02-24", GDP_20210224, CPI21M2 or a dotted key."""
    if stamp(heading):
        return "", heading
    for mark in (", ", "_", " "):
        series, _, label = heading.rpartition(mark)
        if (found := stamp(label)) and found.frequency != "Y" and found.form != "serial":
            return series, label
    if dated := _IN_KEY.search(heading):
        return (heading[: dated.start()] + heading[dated.end() :]).strip("., "), dated[1]
    if glued := _GLUED.fullmatch(heading):
        century = glued[2] or (19 if int(glued[3]) >= _FIRST_YEAR else 20)
        return glued[1], f"{century}{glued[3]}{glued[4]}"
    return heading, ""


def as_vintages(found: Sequence[Series], reading: Reading, *, sure: bool = False) -> Parsed | None:
    """None unless the series are vintages. If `sure`, one named day will do, and may run ahead."""
    split = {series.name: split_heading(series.name) for series in found}
    labels = list(dict.fromkeys(label for _, label in split.values()))
    if not set(LAYOUTS) & set(reading.layouts) or not labels or not all(labels):
        return None
    sure = sure and len(labels[0]) >= len("20240131")
    if len(labels) < 2 - sure or (days := _days(labels, reading)) is None:
        return None
    published = dict(zip(labels, days, strict=True))
    if any(series.days[0 if sure else -1] > published[split[series.name][1]] for series in found):
        return None
    stem = PurePosixPath(PurePosixPath(reading.name).name.removesuffix(".gz")).stem
    stem = stem.partition(".")[0] if list(reading.layouts) == [LAYOUT] else stem
    editions: dict[tuple[str, str], list[Series]] = {}
    for series in sorted(found, key=lambda series: published[split[series.name][1]]):
        name, label = split[series.name]
        name = name_for(name or stem, reading.names or {}) or name or stem
        edition = series._replace(name=name, vintage=str(published[label])[:7])
        editions.setdefault((series.country, name), []).append(edition)
    latest = [edition for dated in editions.values() for edition in _monthly(dated, reading)]
    latest.sort(key=lambda edition: edition.vintage)
    names = some(dict.fromkeys(name for _, name in editions))
    reading.note(
        f"The dates {some(labels, 3)} are read as vintages of {names}, {latest[0].vintage} to "
        f"{latest[-1].vintage}: each holds what had been published by then."
    )
    return as_parsed(DOTTED if "." in stem else LAYOUT, None, latest[-1].vintage, latest, {})


def _monthly(editions: list[Series], reading: Reading) -> Iterable[Series]:
    """The last edition of each month. One that gives only what changed takes the rest over."""
    latest = {series.vintage: series for series in editions}
    if len(latest) < len(editions):
        reading.note("Of several vintages in one month, the last is kept.")
    if min(len(series.days) for series in editions) > _FEW:
        return latest.values()
    given = pd.DataFrame([pd.Series(series.values, series.days) for series in editions])
    known = (given := given.sort_index(axis=1)).ffill()
    if known.equals(given) or (given == known.shift()).sum(axis=None) > given.count().sum() / 10:
        return latest.values()
    reading.note("Each vintage gives only new and revised values, and takes over the others.")
    reading.correct("vintages that gave only new and revised values lost the others")
    # A few scattered values may seem to have a lower frequency than they do.
    frequency = min((series.frequency for series in editions), key=list(FREQUENCY_NAMES).index)
    for series, (_, values) in zip(editions, known.iterrows(), strict=True):
        days = (values := values.dropna()).index.to_numpy("datetime64[D]")
        whole = series._replace(frequency=frequency, days=days, values=values.to_numpy())
        latest[series.vintage] = whole
    return latest.values()


def _days(labels: list[str], reading: Reading) -> np.ndarray | None:
    """When each vintage is known. One that is named after a period is known at its end."""
    # The Bundesbank writes 40 or 41 for a day that it does not know.
    labels = [re.sub(r"^4[01](?=\.\d\d\.)|(?<=[-.]\d\d[-.])4[01]$", "28", text) for text in labels]
    try:
        dates = read_dates(np.array(labels, dtype=object), reading.aside(), reading.fail)
    except InputError:
        return None
    return dates.days if dates.stated[0] in "DW" else (dates.last_months + 1).astype("M8[D]") - 1
