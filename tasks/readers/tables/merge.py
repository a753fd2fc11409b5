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


def read_sheets(grids: list[Grid]) -> list[Table]:
    """The tables of all sheets. A sheet of notes is left out, but a faulty table is refused."""
    if len(grids) == 1:
        return read_tables(grids[0])
    reading = grids[0].reading if grids else None
    found: list[tuple[Grid, list[Table]]] = []
    faults = []
    for grid in grids:
        trial = replace(grid, reading=grid.reading.aside())
        try:
            found.append((trial, read_tables(trial)))
        except InputError as error:
            if holds_series(grid):
                raise InputError(f"{error} To read another sheet alone, give --sheet.") from None
            faults.append(error)
    # An index of series has dates too, but one for each.
    longest = [
        max((len(s.days) for t in tables for s in t.series), default=0) for _, tables in found
    ]
    least = 2 if max(longest, default=0) > 2 else 1
    kept = [each for each, length in zip(found, longest, strict=True) if length >= least]
    kept = [each for each in kept if holds_series(each[0])] if _has_index(kept) else kept
    observed = [each for each in kept if not names_projection(each[0].sheet)] or kept
    if not observed or reading is None:
        if faults:
            raise faults[0]
        return [table for _, tables in found for table in tables]
    for trial, _ in observed:
        for note in trial.reading.notes:
            reading.note(f"Sheet '{trial.sheet}': {note}" if observed[1:] else note)
        for fault in trial.reading.corrections:
            reading.correct(fault)
    sheets = [[grid.sheet for grid, _ in each] for each in (kept, observed)]
    if left := [grid.sheet for grid in grids if grid.sheet not in sheets[0]]:
        reading.note(f"Sheets that hold no table of series are left out: {some(left, 20)}.")
    if left := [name for name in sheets[0] if name not in sheets[1]]:
        reading.note(f"Sheets of projections are left out: {some(left)}. --sheet reads one.")
    return [
        replace(table, grid=replace(table.grid, reading=reading))
        for _, tables in observed
        for table in tables
    ]


def _has_index(sheets: list[tuple[Grid, list[Table]]]) -> bool:
    """Whether some sheet may be an index: its series are very short beside another's."""
    lengths = [max(len(s.days) for table in tables for s in table.series) for _, tables in sheets]
    return bool(lengths) and min(lengths) < 3 and max(lengths) > 10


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
        facts = table.facts | facts
        for each in table.series:
            if (key := (each.country, each.name)) in found:
                each = _continued(*found[key], each, table)
            found[key] = each, table
    arrangement = some(
        (
            f"sheet '{each.grid.sheet}': " * bool(each.grid.sheet) + each.arrangement
            for each in tables
        ),
        4,
    )
    series = [each for each, _ in found.values()]
    return replace(
        tables[0], series=series, facts=facts, arrangement=f"{len(tables)} tables: {arrangement}"
    )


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
