"""The tables of a file as one, with each series at its own frequency."""

from collections import Counter
from dataclasses import replace

import numpy as np

from macrolens.models.data.frequency import FREQUENCY_NAMES, is_coarser
from macrolens.models.errors import InputError
from macrolens.tasks.readers.flags import names_projection
from macrolens.tasks.readers.grid import Grid, some
from macrolens.tasks.readers.naming import country_codes, is_country
from macrolens.tasks.readers.observations import Series, ordinals
from macrolens.tasks.readers.tables.find import holds_series, read_tables
from macrolens.tasks.readers.tables.table import UNNAMED, Facts, Table, renamed

_SHOWN = 4  # how many tables have their arrangement described


def read_sheets(grids: list[Grid]) -> list[Table]:
    """The tables of all sheets. A sheet of notes is left out, but a faulty table is refused."""
    if len(grids) < 2:
        return [table for grid in grids for table in read_tables(grid)]
    reading, found, faults = grids[0].reading, [], []
    for grid in grids:
        try:
            found += read_tables(replace(grid, reading=reading.aside()))
        except InputError as error:
            if holds_series(grid):
                raise InputError(f"{error} To read another sheet alone, give --sheet.") from None
            faults.append(error)
    filled = [table for table in found if any(len(each.days) for each in table.series)]
    if faults and not filled:
        raise faults[0]
    if any(_longest(table) > 2 and table.is_regular for table in filled):
        # An index has one date for each series, and a log of changes has a few irregular ones.
        filled = [table for table in filled if _longest(table) > (1 if table.is_regular else 11)]
    kept = [table for table in filled if not names_projection(table.grid.sheet)] or filled or found
    sheets, observed = ({table.grid.sheet for table in each} for each in (filled, kept))
    for table in kept:
        for note in table.grid.reading.notes:
            reading.note(f"Sheet '{table.grid.sheet}': {note}" if len(observed) > 1 else note)
        for fault in table.grid.reading.corrections:
            reading.correct(fault)
    if left := [grid.sheet for grid in grids if grid.sheet not in sheets]:
        reading.note(f"Sheets that hold no table of series are left out: {some(left, 20)}.")
    if left := sorted(sheets - observed):
        reading.note(f"Sheets of projections are left out: {some(left)}. --sheet reads one.")
    return [replace(table, grid=replace(table.grid, reading=reading)) for table in kept]


def _longest(table: Table) -> int:
    return max(len(each.days) for each in table.series)


def merged(tables: list[Table]) -> Table:
    """One table. Series of one name are told apart by their sheets, titles or frequencies."""
    tables = (
        [
            replace(each, series=[s for s in each.series if len(s.days)] or each.series)
            for each in tables
        ]
        if tables[1:]
        else tables
    )
    if len(tables) == 1:
        return tables[0]
    if _clashing(tables):
        tables = _by_country(tables)
    if names := _clashing(tables):
        tables = _by_title(tables, names)
    if names := _clashing(tables):
        tables = _by_frequency(tables, names)
    found: dict[tuple[str, str], tuple[Series, Table]] = {}
    facts: Facts = {}
    for table in tables:
        facts |= {name: known for name, known in table.facts.items() if name not in facts}
        for each in table.series:
            if (key := (each.country, each.name)) in found:
                each = _continued(*found[key], each, table)
            found[key] = each, table
    lines = [
        f"{len(tables)} tables" + f", of which these are the first {_SHOWN}" * bool(tables[_SHOWN:])
    ]
    for table in tables[:_SHOWN]:
        lines.append(f"sheet '{table.grid.sheet}': " * bool(table.grid.sheet) + table.arrangement)
    series = [each for each, _ in found.values()]
    return replace(tables[0], series=series, facts=facts, arrangement="\n".join(lines))


def _clashing(tables: list[Table]) -> set[str]:
    """The names that stand for different values in different tables."""
    seen: dict[tuple[str, str], Series] = {}
    return {
        each.name
        for table in tables
        for each in table.series
        if not _is_same(seen.setdefault((each.country, each.name), each), each)
    }


def _is_same(one: Series, other: Series) -> bool:
    return one is other or (
        one.frequency == other.frequency and all(map(np.array_equal, one[3:], other[3:]))
    )


def _by_country(tables: list[Table]) -> list[Table]:
    sheets = [table.grid.sheet for table in tables]
    if not all(map(is_country, sheets)) or any(s.country for t in tables for s in t.series):
        return tables
    tables[0].grid.reading.note("Each sheet is read as the country that it is named after.")
    return [
        replace(table, series=[each._replace(country=country) for each in table.series])
        for table, country in zip(tables, country_codes(sheets), strict=True)
    ]


def _by_title(tables: list[Table], names: set[str]) -> list[Table]:
    owners = [table for table in tables if any(each.name in names for each in table.series)]
    shared = Counter(title for table in owners for title in set(table.titles))
    labels = [
        ", ".join(title for title in table.titles if shared[title] < len(owners))
        for table in owners
    ]
    if len(set(labels)) < len(owners) and names == {UNNAMED}:
        labels = [table.grid.sheet for table in owners]
    if len(set(labels)) < len(owners):
        return tables
    tables[0].grid.reading.note(
        f"Several tables have {some(sorted(names))}, so each table's title is added to the name."
    )
    label_of = dict(zip(map(id, owners), labels, strict=True))
    return [
        renamed(table, {n: label if n == UNNAMED else f"{n}, {label}" for n in names})
        if (label := label_of.get(id(table)))
        else table
        for table in tables
    ]


def _by_frequency(tables: list[Table], names: set[str]) -> list[Table]:
    """The highest frequency keeps the name. A lower one may be another series, so it stays too."""
    best: dict[str, str] = {}
    for each in (each for table in tables for each in table.series if each.name in names):
        if is_coarser(best.setdefault(each.name, each.frequency), each.frequency):
            best[each.name] = each.frequency
    found = []
    for table in tables:
        new = {
            each.name: f"{each.name} ({FREQUENCY_NAMES[each.frequency]})"
            for each in table.series
            if best.get(each.name, each.frequency) != each.frequency
        }
        if new:
            table.grid.reading.note(
                f"Named by their frequency, as another has the name: {some(new.values())}."
            )
        found.append(renamed(table, new))
    return found


def _continued(first: Series, before: Table, second: Series, table: Table) -> Series:
    """One series from two tables that agree wherever both have a value."""
    days = np.concatenate([first.days, second.days])
    values = np.concatenate([first.values, second.values])
    _, places, inverse = np.unique(
        ordinals(days, first.frequency), return_index=True, return_inverse=True
    )
    if first.frequency == second.frequency and (values[places][inverse] == values).all():
        if len(places) > len(first.days):
            table.grid.reading.note("A series that goes on from one table to the next is joined.")
        return first._replace(days=days[places], values=values[places])
    if before.grid.sheet != table.grid.sheet:
        raise table.grid.reading.error(
            f"the series '{first.name}' differs between the sheets {before.grid.sheet}, "
            f"{table.grid.sheet}. Choose one with --sheet, or rename the series in one."
        )
    raise table.grid.error(
        table.grid.header_row,
        f"two tables give different values for '{first.name}'. Rename or remove one.",
    )
