"""The tables of a file as one, with each series at its own frequency."""

from dataclasses import replace

import numpy as np

from macrolens.models.data.frequency import FREQUENCY_NAMES, is_coarser
from macrolens.models.errors import InputError
from macrolens.tasks.readers.flags import names_projection
from macrolens.tasks.readers.grid import HEAD_ROWS, Grid, some
from macrolens.tasks.readers.naming import country_codes, is_country
from macrolens.tasks.readers.numbers import is_number
from macrolens.tasks.readers.observations import Facts, Series, ordinals
from macrolens.tasks.readers.periods import stamp
from macrolens.tasks.readers.tables import keys
from macrolens.tasks.readers.tables.cells import is_name
from macrolens.tasks.readers.tables.find import holds_series, read_tables
from macrolens.tasks.readers.tables.table import UNNAMED, Table, renamed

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
            faults.append((grid, error))
    names = {each.name for table in found for each in table.series}
    indexes = {grid.sheet for grid in grids if _is_index(grid, names)}
    for grid, fault in faults:
        if grid.sheet not in indexes and holds_series(grid):
            raise InputError(f"{fault} To read another sheet alone, give --sheet.")
    filled = [table for table in found if any(len(each.days) for each in table.series)]
    if faults and not filled:
        raise faults[0][1]
    filled = [table for table in filled if table.grid.sheet not in indexes] or filled
    if any(_longest(table) > 2 and table.is_regular for table in filled):
        # An index has one date for each series, and a log of changes has a few irregular ones.
        filled = [table for table in filled if _longest(table) > (1 if table.is_regular else 11)]
    kept = [table for table in filled if not names_projection(table.grid.sheet)] or filled or found
    sheets, observed = ({table.grid.sheet for table in each} for each in (filled, kept))
    for table in kept:
        for note in table.grid.reading.notes:
            reading.note(f"Sheet '{table.grid.sheet}': {note}" if len(observed) > 1 else note)
        for correction in table.grid.reading.corrections:
            reading.correct(correction)
    left = [grid.sheet for grid in grids if grid.sheet not in sheets]
    reading.note_list("Sheets that hold no table of series are left out", left, 20)
    if left := sorted(sheets - observed):
        reading.note(f"Sheets of projections are left out: {some(left)}. --sheet reads one.")
    return [replace(table, grid=replace(table.grid, reading=reading)) for table in kept]


def _is_index(grid: Grid, names: set[str]) -> bool:
    """Whether a sheet lists series, each once, with dates such as their starts beside them.

    A table whose periods run across lists its series too, but has a row of dates above them.
    """
    for column in grid.cells.T[:HEAD_ROWS]:
        rows = [row for row, cell in enumerate(column) if cell in names and is_name(cell)]
        if len(set(column[rows])) == len(rows) > max(1, (column != "").sum() / 2):
            is_dated = any(stamp(cell) and not is_number(cell) for cell in grid.cells[rows[0]])
            dates = (sum(map(bool, map(stamp, cells))) for cells in grid.cells[: rows[0]])
            return is_dated and all(count < 2 for count in dates)
    return False


def _longest(table: Table) -> int:
    return max(len(each.days) for each in table.series)


def merged(tables: list[Table]) -> Table:
    """One table. Series of one name are told apart by their sheets, titles or frequencies."""
    if len(tables) == 1:
        return tables[0]
    tables = [replace(t, series=[s for s in t.series if len(s.days)] or t.series) for t in tables]
    if _clashing(tables):
        tables = _by_country(tables)
    # The rows above tables of unlike design are more likely remarks than titles.
    is_alike = len({len(table.titles) for table in tables}) == 1
    if (names := _clashing(tables)) and (is_alike or _clashing(tables, by_frequency=True)):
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


def _clashing(tables: list[Table], *, by_frequency: bool = False) -> set[str]:
    """The names that stand for different values in different tables, or at one frequency."""
    seen: dict[tuple[str, ...], Series] = {}
    return {
        each.name
        for table in tables
        for each in table.series
        if not _is_same(seen.setdefault(each[:3] if by_frequency else each[:2], each), each)
    }


def _is_same(one: Series, other: Series) -> bool:
    return one is other or (
        one.frequency == other.frequency and all(map(np.array_equal, one[3:5], other[3:5]))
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
    labels = _titles(owners)
    if len(set(labels)) < len(owners) and (names == {UNNAMED} or all(t.titles for t in owners)):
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


def _titles(tables: list[Table]) -> list[str]:
    """For each table, as few of the rows above it as tell it from the others. Words come first."""
    rows = {
        up: np.array([each.titles[-up] if each.titles[up - 1 :] else "" for each in tables], object)
        for up in range(1, max(len(each.titles) for each in tables) + 1)
    }
    words = {
        up: row for up, row in rows.items() if all(len(cell) > 2 and is_name(cell) for cell in row)
    }
    chosen = sorted(keys.telling_apart([np.zeros(len(tables))], words, rows), reverse=True)
    return [", ".join(filter(None, (rows[up][n] for up in chosen))) for n in range(len(tables))]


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
        lead = "Named by their frequency, as another has the name"
        table.grid.reading.note_list(lead, new.values())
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
        f"two tables give different values for '{first.name}'. Rename or remove one."
    )
