"""What each column of a table holds: countries, names, row numbers, notes or values."""

import re
from collections import Counter
from itertools import islice

import numpy as np

from macrolens.tasks.readers.dates import stamp
from macrolens.tasks.readers.grid import Grid, some
from macrolens.tasks.readers.naming import country_codes, headings
from macrolens.tasks.readers.numbers import is_missing, is_number


def with_role(table: Grid, *roles: str) -> list[int]:
    names = {name for role in roles for name in headings(role)}
    return [column for column, name in enumerate(table.folded) if name in names]


def text_column(table: Grid, role: str) -> int | None:
    """The column with this role. One of numbers is a series that happens to have the name."""
    columns = (table.column(name) for name in headings(role))
    return next((c for c in columns if c is not None and is_text(table.cells[:, c])), None)


def series_column(table: Grid, time: int) -> int | None:
    """The names in a long table. Beside a column of values, they need no known heading."""
    named = text_column(table, "series")
    if named is not None or table.column(*headings("value")) is None:
        return named
    known = [time, *with_role(table, "country", "value", "source", "ignored")]
    others = [c for c in range(len(table.header)) if c not in known and is_text(table.cells[:, c])]
    keys = set(zip(countries_of(table), table.cells[:, time], strict=True))
    if len(keys) > 0.9 * len(table):
        return None
    return max(others, key=lambda column: len(set(table.cells[:, column])), default=None)


def is_text(cells: np.ndarray) -> bool:
    """Whether a column is mostly words or dates. A few words among numbers are faults in them."""
    if all(map(_is_plain, cells[-3:])):
        return False
    filled = list(islice((cell for cell in dict.fromkeys(cells) if not is_missing(cell)), 40))
    numeric = sum(
        is_number(cell) or (bool(re.match(r"\W*\d[^a-zA-Z]*( \w+)?$", cell)) and not stamp(cell))
        for cell in filled
    )
    return 2 * numeric < len(filled)


def _is_plain(cell: str) -> bool:
    return cell.lstrip("-").replace(".", "", 1).isdigit()


def value_columns(table: Grid, keys: list[int]) -> list[int]:
    columns, words = [], []
    for column, name in enumerate(table.header):
        cells = table.cells[:, column]
        is_index = column == 0 and table.folded[0] in ("", *headings("row_number"))
        if is_index and all(cell.isdecimal() for cell in cells) and (not name or _counts(cells)):
            continue
        if column == keys[0] or (column in keys and not _is_series(table, column)):
            continue
        if is_text(cells):
            words += [name] if name else []
        elif name or (cells != "").any():
            columns.append(column)
    if words:
        table.reading.note(f"Left out, as they hold text: {some(words)}.")
    if not columns:
        raise table.error(table.header_row, "no column beside the periods holds numbers.")
    check_named(table, columns)
    name, count = Counter(table.header[column] for column in columns).most_common(1)[0]
    if count > 1:
        raise table.error(
            table.header_row, f"{count} columns are named '{name}'. Rename or remove one."
        )
    return columns


def _is_series(table: Grid, column: int) -> bool:
    """A column such as `area` or `indicator` is a series where it holds numbers."""
    return column not in with_role(table, "time", "quarter", "month", "day") and not is_text(
        table.cells[:, column]
    )


def _counts(cells: np.ndarray) -> bool:
    numbers = np.sort(cells.astype(float))
    return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())


def check_named(table: Grid, columns: list[int]) -> None:
    for column in columns:
        if not table.header[column] and (filled := table.cells[:, column] != "").any():
            raise table.error(
                table.rows[filled.argmax()],
                f"column {column + 1} has the value '{table.cells[filled.argmax(), column]}' but "
                "no name. The header lacks a name, or the row has a separator too many.",
            )


def filled_cells(table: Grid, column: int) -> np.ndarray:
    cells = table.cells[:, column]
    if (empty := cells == "").any():
        raise table.error(
            table.rows[empty.argmax()], f"{table.title(column)} is empty. Fill it in."
        )
    return cells


def countries_of(table: Grid) -> np.ndarray:
    column = text_column(table, "country")
    if column is None:
        return np.full(len(table), "", dtype=object)
    return country_codes(filled_cells(table, column))
