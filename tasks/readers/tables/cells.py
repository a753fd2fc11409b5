"""A first look at a line of cells."""

import re
from collections.abc import Callable, Collection
from itertools import islice

import numpy as np

from macrolens.tasks.readers.numbers import is_missing, is_number
from macrolens.tasks.readers.periods import stamp

_REMARK = re.compile(
    r"©|\(?((source|quelle|fuente|fonte|källa|bron)s?( ?:| [-–] )|(note|unit)s?:)", re.I
)
_SAMPLE = 12  # cells from each of a line's start, middle and end


class Beside:
    """What a row holds beside its period. Each row is searched once, however many columns ask."""

    def __init__(self, cells: np.ndarray) -> None:
        self._cells = cells
        self._found: dict[tuple[object, int], set[int]] = {}

    def has(self, test: Callable[[str], bool], row: int, lines: tuple[int, ...]) -> bool:
        """Whether a cell of `row` passes `test`, other than those in the columns `lines`."""
        if (test, row) not in self._found:
            columns = (column for column, cell in enumerate(self._cells[row]) if test(cell))
            self._found[test, row] = set(islice(columns, 4))  # a period takes at most three
        return bool(self._found[test, row].difference(lines))


def sample(cells: np.ndarray) -> np.ndarray:
    if len(cells) <= 3 * _SAMPLE:
        return cells
    middle = (len(cells) - _SAMPLE) // 2
    return np.concatenate([cells[:_SAMPLE], cells[middle : middle + _SAMPLE], cells[-_SAMPLE:]])


def mostly(test: Callable[[str], object], cells: Collection[str]) -> bool:
    return 2 * sum(1 for cell in cells if test(cell)) > len(cells)


def count_names(row: np.ndarray) -> int:
    return sum(map(is_name, set(row)))


def lone_name(row: np.ndarray) -> str:
    """The heading of a section: the only name in its row."""
    names = [cell for cell in row if is_name(cell)]
    return names[0] if len(names) == 1 else ""


def is_remark(cell: str) -> bool:
    return bool(_REMARK.match(cell))


def is_name(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or stamp(cell))
