"""Numbers that a file's own titles or notes declare to stand for a missing value."""

import re

from macrolens.tasks.readers.grid import HEAD_ROWS, Grid
from macrolens.tasks.readers.numbers import is_value
from macrolens.tasks.readers.periods import stamp

_MISSING = re.compile(
    r"missing|not available|unavailable|no.?data|fill.?value|\bn/?a\b|fehl(?:end|wert)|manquant|"
    r"faltante|mancant|ausente|saknas|ontbre|(?:no|non|não|nicht) (?:dispon|verfügbar)",
    re.I,
)
_CODE = r"(?<![\w.-])(?<!\d,)(-?\d+(?:[.,]\d+)?)(?![\w%]|[.,]\d)"
# A number that is made of nines, or any that the words around it define.
_DECLARED = re.compile(
    rf"(?=(?:-99|999|99[.,]9)[9.,]*0*(?![\d.,]*\d)){_CODE}|"
    rf"{_CODE}\W{{0,2}}(?:=|means|denotes|indicates|stands for)\D{{0,24}}(?:{_MISSING.pattern})|"
    rf"(?:(?:coded|shown|indicated|denoted|marked|recorded) (?:as|by|with)\W+?|: (?=-)){_CODE}",
    re.I,
)


def declared_codes(grid: Grid) -> set[float]:
    """Those in a line such as "-99.99 stands for a missing value", above or below the data."""
    rows = [*grid.cells[:HEAD_ROWS], *grid.cells[HEAD_ROWS:][-HEAD_ROWS:]]
    lines = {" ".join(dict.fromkeys(row))[:1000].replace("−", "-"): row for row in rows}
    return {
        float("".join(code).replace(",", "."))
        for line, row in lines.items()
        if _MISSING.search(line)
        if len(set(filter(is_value, row))) < 3 and not any(map(stamp, row))  # no row of data
        for code in _DECLARED.findall(line)
    }
