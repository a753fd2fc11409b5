"""A first look at a line of cells."""

import numpy as np

from macrolens.tasks.readers.numbers import is_missing, is_number
from macrolens.tasks.readers.periods import stamp

_SAMPLE = 12  # cells from each of a line's start, middle and end


def sample(cells: np.ndarray) -> np.ndarray:
    if len(cells) <= 3 * _SAMPLE:
        return cells
    middle = (len(cells) - _SAMPLE) // 2
    return np.concatenate([cells[:_SAMPLE], cells[middle : middle + _SAMPLE], cells[-_SAMPLE:]])


def count_names(row: np.ndarray) -> int:
    return sum(map(is_name, set(row)))


def is_name(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or stamp(cell))
