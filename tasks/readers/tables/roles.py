"""What each column of a table holds: countries, labels, flags, identifiers or values."""

import re
from itertools import islice

import numpy as np

from macrolens.tasks.readers.flags import is_withheld
from macrolens.tasks.readers.grid import Grid
from macrolens.tasks.readers.naming import country_codes, has_word, headings, is_country
from macrolens.tasks.readers.numbers import is_missing, is_value
from macrolens.tasks.readers.observations import Facts
from macrolens.tasks.readers.periods import part, stamp
from macrolens.tasks.readers.tables import keys
from macrolens.tasks.readers.tables.cells import is_name, mostly
from macrolens.tasks.readers.tables.rows import FACT_ROLES
from macrolens.tasks.readers.tables.table import read_code


def with_role(table: Grid, *roles: str) -> list[int]:
    return [column for column, name in enumerate(table.folded) if name in headings(*roles)]


def text_column(table: Grid, role: str) -> int | None:
    """The column with this role. One of numbers is a series that happens to have the name."""
    columns = (table.column(name) for name in headings(role))
    return next((c for c in columns if c is not None and is_text(table.cells[:, c])), None)


def is_text(cells: np.ndarray) -> bool:
    """Whether a column is mostly words or dates. A few words among numbers are faults in them."""
    last = [cell for cell in cells[-8:] if cell][-3:]
    if len(last) == min(3, len(cells)) and all(map(_is_plain, last)):
        return False
    filled = _distinct(cells)
    if 0 < 2 * len(filled) <= min(len(cells), 78) and not any(map(is_value, filled)):
        return True  # a few labels that recur, be they such as "15-24 years"
    numeric = sum(
        is_value(cell) or (bool(re.match(r"\W*\d[^a-zA-Z=]*( \w+)?$", cell)) and not stamp(cell))
        for cell in filled
        if not part(cell)
    )
    return 2 * numeric < len(filled) - (sum(map(is_withheld, filled)) if numeric else 0)


def holds_periods(cells: np.ndarray) -> bool:
    """Whether a column of text gives periods or parts of them, as a label of the period does."""
    return mostly(lambda cell: stamp(cell) or part(cell), _distinct(cells))


def is_flag(table: Grid, column: int) -> bool:
    """Whether a column of text remarks on the values, and so does not name them."""
    if has_word(table.header[column], "flag") or table.header[column].endswith("_q"):
        return True
    is_short = all(len(cell) < 4 for cell in _distinct(table.cells[:, column]))
    follows_values = column > 0 and not is_text(table.cells[:, column - 1])
    return not table.header[column] and is_short and follows_values


def is_identifier(table: Grid, column: int) -> bool:
    """Whether the heading is one such as UOM_ID or Key. A Key rate is a series."""
    is_whole = table.folded[column] in headings("whole_identifier")
    return is_whole or has_word(table.header[column], "identifier")


def is_row_number(table: Grid, column: int) -> bool:
    cells, name = table.cells[:, column], table.header[column]
    is_first = column == 0 and table.folded[0] in ("", *headings("row_number"))
    if not (is_first or is_identifier(table, column)) or not all(map(str.isdecimal, cells)):
        return False
    numbers = np.sort(cells.astype(float))
    if has_word(name, "identifier") and len(numbers) > 2 and (np.diff(numbers) > 0).all():
        return True
    starts = numbers[0] <= 1 or is_identifier(table, column)
    return not name or bool(starts and (np.diff(numbers) == 1).all())


def country_columns(table: Grid) -> list[int]:
    """Those headed so. Else one of cells such as AT:Austria, or with the country asked for."""
    asked = table.reading.country
    if text_column(table, "country") is not None:
        return with_role(table, "country")
    for column in np.flatnonzero([":" in cell for cell in table.cells[0]]).tolist():
        if mostly(is_country, _distinct(table.cells[:, column])):
            table.reading.correct("countries such as AT:Austria were read as series")
            return [column]
    if asked and is_country(asked):
        columns = table.cells.T
        text = [c for c, cells in enumerate(columns) if is_name(cells[0]) and is_text(cells)]
        naming = [c for c in text if country_codes([asked])[0] in country_codes(columns[c])]
        # Where nothing else names the series, the countries do.
        if naming and any(len(_distinct(columns[c])) > 1 for c in text if c not in naming):
            return naming
    return with_role(table, "country")


def countries_of(table: Grid, *, share: float = 1) -> np.ndarray:
    named = [text_column(table, "country"), *country_columns(table)]
    column = next((c for c in named if c is not None and is_text(table.cells[:, c])), None)
    if column is None:
        return np.full(len(table), "", dtype=object)
    return country_codes(keys.label_column(table, column, share=share), table.reading)


def column_facts(table: Grid, names: np.ndarray, name: int | None) -> Facts:
    """What columns such as `source` say of each series, in its first row."""
    facts: Facts = {}
    columns = {role: table.column(*headings(role)) for role in FACT_ROLES[:-1]}
    code = columns["code"]
    if code is not None and not re.search(r"\d", "".join(table.cells[:, code])):
        columns["code"] = None
        if table.cells[:, code].any():
            table.reading.note(f"Left out, as it holds no codes from 1 to 7: {table.title(code)}.")
    for first in np.unique(keys.numbered(names), return_index=True)[1]:
        series = names[first]
        facts[series] = {
            role: read_code(cell, table, first, series) if role == "code" else cell
            for role, column in columns.items()
            if column not in (None, name) and not is_missing(cell := table.cells[first, column])
        }
    return facts


def _distinct(cells: np.ndarray) -> list[str]:
    return list(islice((cell for cell in dict.fromkeys(cells) if not is_missing(cell)), 40))


def _is_plain(cell: str) -> bool:
    return cell.lstrip("-").replace(".", "", 1).isdigit()
