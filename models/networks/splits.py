"""Which rows each member trains on, and which tell it when to stop."""

from typing import NamedTuple

import numpy as np

from macrolens.models.errors import InputError


class Splits(NamedTuple):
    training: np.ndarray  # members × row positions
    held_out: np.ndarray  # the same; without columns there is no early stopping


def subsamples(rows: int, members: int, share: float, block: int, seed: int) -> Splits:
    """Each member holds out `share` of the rows, in blocks of consecutive rows.

    Members take turns through a shuffled list of the blocks, so that every row is held out about
    equally often and has an out-of-bag fit as soon as there are enough members.
    """
    held = max(round(share * rows), 1) if share else 0
    if rows - held < 2:
        raise InputError(
            f"validation_share {share} leaves {rows - held} of {rows} rows to train on, and a "
            "network needs at least 2. Lower it, or train on a longer window."
        )
    rng = np.random.default_rng(seed)
    orders: list[np.ndarray] = []
    while len(orders) < members:
        blocks = (np.arange(rows) + rng.integers(block)) // block
        order = np.argsort(rng.permutation(blocks[-1] + 1)[blocks], kind="stable")
        orders += [np.roll(order, -start) for start in range(0, rows, held or rows)]
    chosen = np.array(orders[:members])
    return Splits(np.sort(chosen[:, held:]), np.sort(chosen[:, :held]))


def last_rows(rows: int, members: int, validation: int, gap: int) -> Splits:
    """Every member holds out the last `validation` rows, and skips the `gap` rows before them."""
    end = rows - validation - gap if validation else rows
    if end < 2:
        raise InputError(
            f"validation of {validation} rows and a gap of {gap} leave {max(end, 0)} of {rows} "
            "rows to train on. Lower validation, or train on a longer window."
        )
    training, held_out = np.arange(end), np.arange(rows - validation, rows)
    return Splits(np.tile(training, (members, 1)), np.tile(held_out, (members, 1)))
