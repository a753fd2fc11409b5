"""A triangle: one series, with a column or a row for each date on which it was published."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Reading, some
from macrolens.tasks.readers.naming import name_for
from macrolens.tasks.readers.observations import Series, observation_table, series_table
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.periods import stamp
from macrolens.tasks.readers.tables.table import Table

LAYOUT = "triangle"
_LAST_MONTH = {"Q": 2, "Y": 11}


def as_vintages(table: Table) -> Parsed | None:
    """The table with a vintage for each observation, or None unless its series are vintages."""
    reading = table.grid.reading
    split = {each.name: _split(each.name) for each in table.series}
    labels = list(dict.fromkeys(label for _, label in split.values()))
    if len(labels) < 2 or not all(labels) or (days := _days(labels, reading)) is None:
        return None
    published = dict(zip(labels, days, strict=True))
    if any(each.days[-1] > published[split[each.name][1]] for each in table.series):
        return None
    default = PurePosixPath(reading.name).name.partition(".")[0]
    latest: dict[tuple[str, str, str], Series] = {}
    for each in sorted(table.series, key=lambda each: published[split[each.name][1]]):
        name, label = split[each.name]
        name = name_for(name or default, reading.names or {}) or name or default
        month = str(published[label].astype("datetime64[M]"))
        if (month, each.country, name) in latest:
            reading.note("Of several vintages in one month, the last is kept.")
        latest[month, each.country, name] = each._replace(name=name)
    series, months = list(latest.values()), [month for month, _, _ in latest]
    rows = observation_table(series)
    rows["vintage"] = pd.array(np.repeat(months, [len(each.days) for each in series]), "str")
    facts: dict[str, dict[str, object]] = {each.name: {} for each in series}
    reading.note(
        f"The dates {some(labels, 3)} are read as vintages of {some(facts)}, {months[0]} to "
        f"{months[-1]}: each holds what had been published by then."
    )
    return Parsed(
        LAYOUT, None, months[-1], rows, series_table(facts), arrangement=table.arrangement
    )


def _split(name: str) -> tuple[str, str]:
    """A name such as "gdp, 2021-02-24" or GDP_20210224 as the series and the date."""
    if stamp(name):
        return "", name
    for mark in (", ", "_", " "):
        series, _, label = name.rpartition(mark)
        if (found := stamp(label)) and found.frequency != "Y" and found.form != "serial":
            return series, label
    return name, ""


def _days(labels: list[str], reading: Reading) -> np.ndarray | None:
    """When each vintage is known. One that is named after a period is known at its end."""
    try:
        dates = read_dates(np.array(labels, dtype=object), reading.aside(), reading.fail)
    except InputError:
        return None
    months = dates.days.astype("datetime64[M]") + _LAST_MONTH.get(dates.stated[0], 0)
    return dates.days if dates.stated[0] in "DW" else (months + 1).astype("datetime64[D]") - 1
