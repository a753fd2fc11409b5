"""Laeven and Valencia's database of systemic banking crises.

Beside the episodes, the annual series `banking_crisis` is 1 in a year of crisis and 0 in any other.
It shows which countries and years the authors looked at, including those without any crisis.
"""

import re

import numpy as np
import pandas as pd

from macrolens.tasks.readers.grid import Grid, find_table, fold
from macrolens.tasks.readers.naming import country_codes, is_country
from macrolens.tasks.readers.observations import series_table
from macrolens.tasks.readers.parsed import EPISODES, Parsed

_SERIES = "banking_crisis"
_FOOTNOTE = re.compile(r"\s*\d+/")
_YEAR = re.compile(r"(19|20)\d\d")
_OPEN = ("ongoing", "…", "...")
_EDITIONS = {"(2018)": "2018-09", "(2026)": "2026-05"}  # IMF Working Papers 18/206 and 26/94


def read_banking_crises(grids: list[Grid]) -> Parsed | None:
    cover = " ".join(grids[0].cells[:3, 0]) if grids else ""
    # From 2026, the title gives the years, and no sheet lists the countries without a crisis.
    title = re.search(r"Banking Crises\D*(\d{4})\W(\d{4}).*Laeven", cover)
    listed = _find(grids, "country", "systemicbankingcrisis")
    if listed is None and not (title and grids[1:]):
        return None
    spans, counts = _find(grids, "country", "start", "end"), _find(grids, "year", "bankingcrisis")
    stated = counts.cells[:, 0] if counts else title.groups() if title else ()
    years, reading = [int(cell) for cell in stated if _YEAR.fullmatch(cell)], grids[0].reading
    if spans is None or not years:
        raise reading.error(
            "Laeven and Valencia's database needs its sheets of crisis years, of their frequency "
            "and of their outcomes. Import the whole workbook, without --sheet."
        )
    episodes = _episodes(spans.body(), _first_months(grids, max(years)))
    names = [_name(cell) for cell in listed.cells[:, 0] if cell] if listed else []
    if not listed:
        reading.note("This edition lists no country without a crisis, so no study scores those.")
    unknown = [name for name in [*names, *episodes["country"]] if not is_country(name)]
    reading.note_list("Left out, as they have no ISO code", dict.fromkeys(unknown))
    episodes = episodes[~episodes["country"].isin(unknown)]
    episodes["country"] = country_codes(episodes["country"])
    episodes["event"] = episodes.groupby("country")["start"].rank().astype(int).astype(str)
    countries = {*country_codes([name for name in names if is_country(name)]), *episodes["country"]}
    facts = {"description": "Systemic banking crisis under way", "source": "Laeven and Valencia"}
    return Parsed(
        "banking_crises",
        "banking_crises",
        next((month for edition, month in _EDITIONS.items() if edition in cover), None),
        _indicator(episodes, sorted(countries), range(min(years), max(years) + 1)),
        series_table({_SERIES: {"code": 1, **facts}}),
        episodes.assign(kind="systemic", banking=True, domestic=None)[EPISODES],
    )


def _find(grids: list[Grid], *starts: str) -> Grid | None:
    """The first table whose header has a name that begins with each of `starts`."""

    def is_header(names: set[str]) -> bool:
        return starts[0] in names and all(any(n.startswith(s) for n in names) for s in starts)

    return find_table(grids, is_header)


def _name(cell: str) -> str:
    return _FOOTNOTE.sub("", cell).strip()


def _episodes(table: Grid, first_months: dict[tuple[str, str], str]) -> pd.DataFrame:
    """A year counts in full, unless the authors give the month in which the crisis began."""
    rows = []
    columns = [table.column(name) or 0 for name in ("country", "start", "end")]
    for cells, row in zip(table.cells[:, columns], table.rows, strict=True):
        country, start, end = map(_name, cells)
        if _FOOTNOTE.match(cells[0]) and not start:
            break
        if not _YEAR.fullmatch(start) or not (_YEAR.fullmatch(end) or end.lower() in _OPEN):
            raise table.error(f"'{start}' to '{end}' is not a span of years. Correct it.", row)
        first = first_months.get((country_codes([country])[0], start), f"{start}-01")
        rows.append((country, first, f"{end}-12" if _YEAR.fullmatch(end) else None))
    return pd.DataFrame(rows, columns=["country", "start", "end"], dtype="str")


def _first_months(grids: list[Grid], last_year: int) -> dict[tuple[str, str], str]:
    """By country and year, from the sheet with a column or row for each well-documented crisis."""
    details = _find(grids, "country", "start", "depositfreeze")
    dates = list(details.cells[:, :2]) if details else []
    for grid in grids:
        rows = {fold(row[0]): row[1:] for row in grid.cells[:5]}
        if {"countryname", "bankingcrisisstartdate"} <= rows.keys():
            dates = list(zip(rows["countryname"], rows["bankingcrisisstartdate"], strict=True))
    months = {}
    for country, day in dates:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", day):
            # Excel took Sep-08 for 8 September of the year in which it was typed.
            year = day[:4] if int(day[:4]) <= last_year else f"20{day[8:]}"
            months[country_codes([_name(country)])[0], year] = year + day[4:7]
    return months


def _indicator(episodes: pd.DataFrame, countries: list[str], years: range) -> pd.DataFrame:
    flags = pd.DataFrame(np.zeros((len(countries), len(years))), countries, list(map(str, years)))
    ends = episodes["end"].fillna(str(years[-1]))
    for country, start, end in zip(episodes["country"], episodes["start"], ends, strict=True):
        flags.loc[country, start[:4] : end[:4]] = 1.0
    rows = flags.stack().rename_axis(["country", "period"]).reset_index(name="value")
    return rows.assign(series=_SERIES, frequency="Y")
