"""The St. Louis Fed's files: FRED-MD and FRED-QD, their appendices, and single series."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from macrolens.models.errors import InputError
from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import HEAD_ROWS, Grid, Reading, fold, some
from macrolens.tasks.readers.naming import vocabulary
from macrolens.tasks.readers.numbers import read_numbers, whole_number
from macrolens.tasks.readers.observations import Facts, calendar, ordinals, series_table
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.tables.table import Table, read_code, renamed

_VINTAGE = re.compile(r"(?<!\d)(199\d|20\d\d)(?:[-_]rev)?[-_m](0?[1-9]|1[0-2])(?!\d)", re.I)


def mnemonic(name: str) -> str:
    """FRED's spelling: capitals, with a last small x on a series that the compilers adjusted."""
    spelled = (each for each in vocabulary("fred")["spellings"] if fold(each) == fold(name))
    return next(spelled, re.sub("X$", "x", name.upper()))


def panel_layout(table: Table) -> str | None:
    """fred_md or fred_qd, for a table that is one of them."""
    if not table.series or table.layout != "wide" or table.series[0].country:
        return None
    known = {each.name.upper() for each in table.series} & set(vocabulary("fred")["levels"])
    if fold(table.time) != "sasdate" and (len(known) < 5 or len(table.series) < 50):
        return None
    frequency = Counter(each.frequency for each in table.series).most_common(1)[0][0]
    return {"M": "fred_md", "Q": "fred_qd"}.get(frequency)


def as_panel(table: Table) -> Table:
    table = renamed(table, {each.name: mnemonic(each.name) for each in table.series})
    reading = table.grid.reading
    if not reading.transformed:
        check_levels(table, vocabulary("fred")["levels"])
        _check_direction(table)
        if not any("code" in known for known in table.facts.values()):
            reading.note("The file has no row of transformation codes.")
    return table


def check_levels(table: Table, positive: list[str]) -> None:
    """Refuses a table in which most series that can only be positive often are not."""
    logged = [
        each
        for each in table.series
        if each.name in positive or table.facts.get(each.name, {}).get("code") in (4, 5, 6)
    ]
    changed = [
        each for each in logged if (each.values <= 0).sum() > max(1, 0.01 * len(each.values))
    ]
    if 2 * len(changed) > len(logged):
        raise table.grid.reading.error(
            f"it looks already transformed: {some(each.name for each in changed)} should be "
            f"positive levels, but {changed[0].name} falls to {changed[0].values.min():.4g}. "
            "Import the publisher's file, or give --transformed if this is what you mean."
        )


def vintages_in(name: str) -> list[str]:
    """The months in a name such as 2026-rev-08-md.csv or FRED-QD_2019m1.csv, as YYYY-MM."""
    return [f"{year}-{int(month):02}" for year, month in _VINTAGE.findall(name)]


def panel_vintage(table: Table, layout: str) -> str:
    """The vintage in the file's name, or else the one that its last period suggests."""
    reading = table.grid.reading
    frequency, months = ("M", 1) if layout == "fred_md" else ("Q", 3)
    ends = np.array([ordinals(each.days[-1:], frequency)[0] for each in table.series])
    last = np.datetime64(int(ends.max() + 1) * months - 1, "M")
    if named := vintages_in(reading.name):
        vintage = np.datetime64(named[-1])
        lag = (vintage - last).astype(int)
        if lag > 6 and table.grid.rows[-1] == table.grid.open_row:
            raise table.grid.error(
                f"vintage {vintage} stops at {last} without a line end, so the file is cut off. "
                "Download it again.",
                table.grid.open_row,
            )
        if not 0 < lag <= 6:
            reading.note(
                f"The name says vintage {vintage}, but the data end in {last}. "
                "Check that the file is whole and rightly named."
            )
        return str(vintage)
    # FRED-QD fills its last quarter over three vintages.
    late = (ends == ends.max() - 1).mean()
    vintage = last + (1 if layout == "fred_md" or late > 0.12 else 2 if late > 0.04 else 3)
    reading.note(
        f"The name gives no vintage. The data end in {last}, so it is taken as {vintage}; "
        "give --vintage if that is wrong."
    )
    return str(vintage)


def is_download(table: Table) -> bool:
    """Whether the table is a download of single series from FRED's site."""
    return fold(table.time) == "observationdate" and table.layout == "wide"


def as_download(table: Table, grids: list[Grid]) -> Table:
    """The table with the titles that the workbook lists."""
    table = renamed(table, {each.name: each.name.upper() for each in table.series})
    facts: Facts = {each.name: {"source": "FRED"} for each in table.series}
    for grid in grids:
        for row in grid.cells[:HEAD_ROWS]:
            if len(row) > 1 and row[0] in facts and " " in row[1]:
                facts[row[0]]["description"] = row[1]
    return replace(table, facts=facts)


def read_appendix(grid: Grid) -> Parsed | None:
    table = grid.find(
        lambda names: {"tcode", "description"} <= names and names & {"fred", "fredmnemonic"}
    )
    if table is None:
        return None
    table = table.body()
    dataset = "fred_md" if "fred" in table.folded else "fred_qd"
    labels = dict(enumerate(vocabulary("fred")["groups"][dataset], 1))
    facts: Facts = {}
    for place, cells in enumerate(table.cells):
        row = dict(zip(table.folded, cells, strict=True))
        name, group = mnemonic(row.get("fred") or row.get("fredmnemonic", "")), row.get("group", "")
        if name:
            facts[name] = {
                "code": read_code(row["tcode"], table, place, name),
                "group": labels.get(int(group), group) if group.isdecimal() else group or None,
                "description": " ".join(row["description"].split()) or None,
            }
    return Parsed("fred_appendix", dataset, series=series_table(facts))


def read_api_reply(document: dict[str, Any], reading: Reading) -> Table:
    """A reply of `series/observations`. It does not name its series, so the file's name must."""
    found = document["observations"]
    if not found:
        raise reading.error("it holds no observations. Check the dates in the request.")
    if (whole_number(str(document.get("count"))) or 0) > len(found):
        reading.note(
            f"The reply holds {len(found)} of the series' {document['count']} observations."
        )
    rows = [["date", "value"], *([str(each["date"]), str(each["value"])] for each in found)]
    table = Grid.of(replace(reading, decimal="."), rows, range(len(rows))).under(0)

    def fail(index: int, problem: str) -> InputError:
        return reading.error(f"in observation {index + 1}, {problem}")

    stem = PurePosixPath(reading.name).stem
    codes = [word for word in re.findall(r"[A-Za-z0-9]+", stem) if word.isupper()]
    name = next((code for code in codes if code not in ("FRED", "API")), stem)
    dated = calendar(read_dates(table.cells[:, 0], reading, fail), fail)
    series = dated.series("", name, read_numbers(table, [1])[:, 0])
    return Table("wide", table, [series], {name: {"source": "FRED"}})


def _check_direction(table: Table) -> None:
    """Over decades, US output and prices rise. If they all fall, only the dates were sorted."""
    levels = vocabulary("fred")["levels"]
    long = [
        each
        for each in table.series
        if each.name in levels and (each.days[-1] - each.days[0]).astype(int) > 20 * 365
    ]
    if len(long) >= 3 and all(each.values[-1] < 0.8 * each.values[0] for each in long):
        raise table.grid.reading.error(
            f"the dates run against the values: {some(each.name for each in long)} all fall over "
            "the decades. The dates were sorted without their rows. Download the file again."
        )
