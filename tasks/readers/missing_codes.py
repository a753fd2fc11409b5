"""Numbers that a file's own titles or notes declare to stand for a missing value."""

import re

import numpy as np

from macrolens.tasks.readers.grid import HEAD_ROWS, Grid
from macrolens.tasks.readers.numbers import is_missing, is_value
from macrolens.tasks.readers.periods import stamp

_MISSING = (
    r"missing|not (?:available|reported)|unavailable|no.?(?:data|observation|value)|fill.?value|"
    r"\bn/?a\b|fehl(?:end|wert)|manquant|faltante|mancant|ausente|saknas|ontbre|"
    r"(?:no|non|não|nicht) (?:dispon|verfügbar)"
)
_NUMBER = r"(?<![\w.-])(?<!\d,)(-?\d+(?:[.,]\d+)?)(?![\w%]|[.,]\d| to )"
# Any number that the words define, and one that is negative or such as 999 in the same clause.
_CODE = re.compile(
    rf"{_NUMBER}\W{{0,2}}(?:=|means|denotes|indicates|marks|stands for)\D{{0,24}}(?:{_MISSING})|"
    rf"(?:(?:coded|shown|indicated|denoted|marked|recorded) (?:as|by|with)\W+?|"
    rf"(?=-|(?:9[.,]?){{3}}|[78]{{4}})){_NUMBER}"
)


def declared_codes(grid: Grid) -> set[float]:
    """Those in a line such as "-99.99 stands for a missing value", above or below the data."""
    codes = set()
    for row in (*grid.cells[:HEAD_ROWS], *grid.cells[HEAD_ROWS:][-HEAD_ROWS:]):
        line = " ".join(dict.fromkeys(row))[:1000].lower().replace("−", "-")
        for clause in re.split(r";|\. ", line):
            if re.search(_MISSING, clause) and not _is_data(row):
                codes |= {float("".join(code).replace(",", ".")) for code in _CODE.findall(clause)}
    return codes


def _is_data(row: np.ndarray) -> bool:
    numbers = {cell for cell in row if is_value(cell) or (cell and is_missing(cell))}
    return len(numbers) > 1 or any(map(stamp, row))
