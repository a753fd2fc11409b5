"""A table of series, as it was found in a sheet."""

from collections import Counter
from dataclasses import dataclass, field, replace

from macrolens.models.data.codes import CODE_NAMES
from macrolens.tasks.readers.grid import Grid, some
from macrolens.tasks.readers.numbers import whole_number
from macrolens.tasks.readers.observations import Facts, Series

UNNAMED = "value"  # the name of a series that the file gives none


@dataclass(frozen=True)
class Table:
    layout: str  # wide or long
    grid: Grid
    series: list[Series]
    facts: Facts = field(default_factory=dict)
    time: str = ""  # the heading of the periods or, where they run across, of the names
    arrangement: str = ""  # how the table is laid out, in words
    titles: tuple[str, ...] = ()  # the rows above it
    is_regular: bool = True  # whether its dates are evenly spaced


def read_code(cell: str, table: Grid, row: int, name: str) -> int:
    code = whole_number(cell)
    if code is None or code not in CODE_NAMES:
        raise table.fail(
            row, f"'{cell}' is not a transformation code. Give {name} one from 1 to 7."
        )
    return code


def titles_above(grid: Grid, row: int) -> tuple[str, ...]:
    """The last cell of each row above `row`: a title, or what follows a label such as Unit."""
    return tuple(cells[cells != ""][-1] for cells in grid.cells[:row])


def renamed(table: Table, names: dict[str, str]) -> Table:
    """The table with each series in `names` under its new name."""
    series = [each._replace(name=names.get(each.name, each.name)) for each in table.series]
    for (_, name), count in Counter(each[:2] for each in series).most_common(1):
        if count > 1:
            same = dict.fromkeys(s.name for s in table.series if names.get(s.name, s.name) == name)
            raise table.grid.reading.error(f"{some(same)} are all the series '{name}'. Keep one.")
    facts = {names.get(name, name): known for name, known in table.facts.items()}
    return replace(table, series=series, facts=facts)
