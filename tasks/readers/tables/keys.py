"""Naming series by as few of their labels as tell them apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrolens.tasks.readers.grid import Grid

SECTIONS = -1  # stands for the headings between the rows, among the columns of labels
_LEVELS = 4  # how deeply headings may be nested


def numbered(*keys: np.ndarray) -> np.ndarray:
    """A number for each distinct combination of the keys."""
    codes = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes = pd.factorize(codes * len(codes) + pd.factorize(key)[0])[0]
    return codes


def repeats(*keys: np.ndarray) -> int:
    """How many places have the same keys as an earlier one."""
    return len(keys[0]) - int(numbered(*keys).max(initial=-1)) - 1


def telling_apart(given: Sequence[np.ndarray], *tiers: dict[int, np.ndarray]) -> list[int]:
    """Which labels to add to `given`, so that no place repeats. A later tier is a last resort."""
    codes, chosen = numbered(*given), []
    for tier in tiers:
        labels = {key: pd.factorize(cells)[0] for key, cells in tier.items() if repeats(codes)}
        labels = {key: cells for key, cells in labels.items() if cells.any()}
        while left := repeats(codes):
            after = {key: repeats(codes, cells) for key, cells in labels.items()}
            best = min(after, key=after.__getitem__, default=None)
            if best is None or after[best] == left:
                break
            chosen.append(best)
            codes = numbered(codes, labels[best])
    return chosen


def full_names(
    labels: dict[int, np.ndarray], own: int, added: Sequence[int], given: Sequence[np.ndarray]
) -> np.ndarray:
    """The label `own` and, for the names that repeat, those `added` too, in the file's order."""
    names = labels[own]
    if not added:
        return names
    codes = numbered(names, *given)
    repeated = pd.Series(names).isin(set(names[np.bincount(codes)[codes] > 1])).to_numpy()
    columns = [labels[key] for key in sorted([own, *added])]
    codes = numbered(*columns)
    firsts = np.unique(codes, return_index=True)[1]
    full = [", ".join(dict.fromkeys(filter(None, (c[row] for c in columns)))) for row in firsts]
    return np.where(repeated, np.array(full, dtype=object)[codes], names)


def filled_forward(cells: np.ndarray, start: int = 0) -> np.ndarray:
    """From `start`, each empty cell as the last filled one, as a merged cell has its text once."""
    cells = np.where(np.arange(len(cells)) < start, "", cells)
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def sections(headings: np.ndarray) -> np.ndarray:
    """For each row, the last of `headings` above it. One that recurs is led by its own heading.

    A heading directly above another is of the next level up.
    """
    places = np.flatnonzero(headings != "")[::-1]
    level = np.full(len(headings) + 1, -1)
    for place in places:
        level[place] = level[place + 1] + 1
    level = level[:-1]
    found = filled_forward(np.where(level == 0, headings, ""))
    for outer in range(1, min(level.max(), _LEVELS) + 1):
        above = filled_forward(np.where(level == outer, headings, ""))
        if repeats(found[level == 0], above[level == 0]) < repeats(found[level == 0]):
            found = np.where(above != "", above + ", " + found, found)
    return found


def is_written_once(cells: np.ndarray) -> bool:
    """Whether each label heads a run of empty cells, and so stands for them too."""
    filled = cells[cells != ""]
    return bool(cells[0] and len(filled) < len(cells) and (filled[1:] != filled[:-1]).all())


def label_column(table: Grid, column: int, *, share: float = 1) -> np.ndarray:
    """A column that every row needs. At most `share` of it may be filled, if not all is."""
    cells = table.cells[:, column]
    empty = cells == ""
    if not empty.any():
        return cells
    if is_written_once(cells) and 1 - empty.mean() <= share:
        table.reading.note(f"The empty cells of {table.title(column)} take the label above them.")
        return filled_forward(cells)
    raise table.fail(int(empty.argmax()), f"{table.title(column)} is empty. Fill it in.")
