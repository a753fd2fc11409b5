"""Lists of crises: the ECB/ESRB database, and a user's own with a country, a start and an end."""

import re

import numpy as np
import pandas as pd

from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Grid, fold
from macrolens.tasks.readers.naming import country_codes, headings
from macrolens.tasks.readers.numbers import is_missing, whole_number
from macrolens.tasks.readers.observations import within
from macrolens.tasks.readers.parsed import EPISODES, Parsed

_ANSWERS = {"1": True, "yes": True, "true": True, "0": False, "no": False, "false": False}
# The ESRB codes a crisis as domestic (0), imported (1) or both (2).
_HAS_DOMESTIC_ORIGIN = {"0": True, "1": False, "2": True}


def read_episodes(grids: list[Grid]) -> Parsed | None:
    found = [grid.find(_is_header) for grid in grids]
    tables = [table.body() for table in found if table is not None]
    if not tables:
        return None
    episodes = pd.concat([_episodes(table) for table in tables], ignore_index=True)
    if not _is_esrb(tables[0]):
        return Parsed("episodes", "crises", episodes=episodes)
    dated = re.search(r"(20\d\d)(0[1-9]|1[0-2])[0-3]\d", tables[0].reading.name)
    return Parsed("esrb", "crises", f"{dated[1]}-{dated[2]}" if dated else None, episodes=episodes)


def _is_header(names: set[str]) -> bool:
    has = {role: not names.isdisjoint(headings(role)) for role in ("country", "start", "end")}
    # Data can have a start and an end too, but then there are columns of other kinds.
    usual = {"", "kind", "banking", "domestic", *headings("start", "end", "event")}
    of_series = {*headings("value"), "series", "seriesid", "variable", "frequency", "unit", "units"}
    is_list = names <= usual or (has["country"] and names.isdisjoint(of_series))
    return has["start"] and has["end"] and is_list


def _is_esrb(table: Grid) -> bool:
    return "endofcrisismanagementdate" in table.folded


def _episodes(table: Grid) -> pd.DataFrame:
    # The ESRB's legend has neither a country nor a start.
    countries = table.cells_of(*headings("country"))
    is_crisis = countries + table.cells_of(*headings("start")) != ""
    table, countries = table.take(is_crisis), countries[is_crisis]
    if not len(table) or (countries == "").any():
        row = table.rows[(countries == "").argmax()] if len(table) else table.header_row
        raise table.error("a crisis needs a country, in a column 'country'.", row)
    episodes = pd.DataFrame({"country": country_codes(countries)})
    episodes["start"], episodes["end"] = _spans(table)
    if (repeated := episodes.duplicated(["country", "start"])).any():
        raise table.fail(int(repeated.argmax()), "this crisis is a duplicate. Remove it.")
    numbers = episodes.groupby("country")["start"].rank().astype(int).astype(str)
    events = table.cells_of(*headings("event"))
    episodes["event"] = numbers.where(events == "", events)
    kinds = table.cells_of("systemiccrisis", "systemic", "kind")
    systemic = _answers(table, kinds, _ANSWERS | {"systemic": True, "residual": False})
    episodes["kind"] = np.where(systemic.fillna(True), "systemic", "residual")
    episodes["banking"] = _answers(table, table.cells_of("banking"), _ANSWERS)
    origins = _HAS_DOMESTIC_ORIGIN if "domesticvsimported" in table.folded else _ANSWERS
    episodes["domestic"] = _answers(
        table, table.cells_of("domesticvsimported", "domestic"), origins
    )
    return episodes[EPISODES].astype(dict.fromkeys(EPISODES[:5], "str"))


def _spans(table: Grid) -> tuple[list[str], list[str | None]]:
    """Each episode's first and last month. A year or a quarter counts in full."""
    starts, ends = table.cells_of(*headings("start")), table.cells_of(*headings("end")).copy()
    for index, end in enumerate(ends):
        # The ESRB writes "ongoing" for what lasts, so a missing end is an unknown one.
        if _is_esrb(table) and is_missing(end):
            ends[index] = starts[index]
            table.reading.note(
                f"Row {table.rows[index]} of '{table.sheet or table.reading.name}' gives no end, "
                f"so the event is kept as its first month, {starts[index]}."
            )
    ended = np.flatnonzero([not is_missing(end) and fold(end) != "ongoing" for end in ends])
    fail = within(np.concatenate([np.arange(len(table)), ended]), table.fail)
    dates = read_dates(np.concatenate([starts, ends[ended]]), table.reading, fail, mixed=True)
    first = dates.days[: len(table)].astype("datetime64[M]")
    last = np.full_like(first, "NaT")
    last[ended] = dates.last_months[len(table) :]
    if (backwards := last < first).any():
        index = int(backwards.argmax())
        raise fail(
            index, f"the crisis ends ({last[index]}) before it starts ({first[index]}). Correct it."
        )
    return [str(month) for month in first], [None if np.isnat(m) else str(m) for m in last]


def _answers(table: Grid, cells: np.ndarray, meanings: dict[str, bool]) -> pd.Series:
    answers = [cell.lower() if (n := whole_number(cell)) is None else str(n) for cell in cells]
    for answer, row in zip(answers, table.rows, strict=True):
        if not is_missing(answer) and answer not in meanings:
            raise table.error(f"'{answer}' is not one of {', '.join(meanings)}. Correct it.", row)
    return pd.Series([meanings.get(answer) for answer in answers], dtype="boolean")
