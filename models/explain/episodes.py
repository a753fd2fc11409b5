"""Observation weights summed into named episodes of history."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from macrolens.models.errors import InputError
from macrolens.models.explain.diagnostics import contributions

OTHER = "Other periods"


class EpisodeShares(NamedTuple):
    """Both are origins × episodes, with `OTHER` last."""

    weight: pd.DataFrame  # rows sum to Σw
    contribution: pd.DataFrame  # Σ w(y − ȳ); rows sum to the forecast less ȳΣw


def episode_shares(
    W: ArrayLike, y: ArrayLike, periods: pd.PeriodIndex, episodes: Sequence[tuple[str, str, str]]
) -> EpisodeShares:
    """Sum origins × periods weights over `episodes`, each a name, a first and a last month.

    A period counts once: for the episode that covers most of its months, and among equals for the
    first listed. Entries with the same name form one episode. NaN in `W` marks a period outside
    that origin's window, and ȳ is the window's own mean. `y` has an outcome per period, or `W`'s
    shape.
    """
    weights = np.atleast_2d(np.asarray(W, dtype=float))
    if not weights.shape[1] == np.shape(y)[-1] == len(periods):
        raise InputError(
            f"There are {weights.shape[1]} weights, {np.shape(y)[-1]} outcomes and {len(periods)} "
            "periods. Give one weight and one outcome per period."
        )
    names, owners = _owners(periods, episodes)
    membership = np.eye(len(names))[owners]
    origins = W.index if isinstance(W, pd.DataFrame) else None
    weight, contribution = (
        pd.DataFrame(np.nan_to_num(part) @ membership, origins, names)
        for part in (weights, contributions(weights, y))
    )
    return EpisodeShares(weight, contribution)


def _owners(
    periods: pd.PeriodIndex, episodes: Sequence[tuple[str, str, str]]
) -> tuple[list[str], np.ndarray]:
    """The episodes' names, and the position among them of each period's episode."""
    names = [*dict.fromkeys(name for name, _, _ in episodes if name != OTHER), OTHER]
    first, last = (periods.asfreq("M", how).asi8 for how in ("start", "end"))
    owners, most = np.full(len(periods), len(names) - 1), np.zeros(len(periods))
    for name, start, end in episodes:
        opens, closes = _month(name, start), _month(name, end)
        if closes < opens:
            raise InputError(f"The episode '{name}' ends ({end}) before it starts ({start}).")
        covered = np.minimum(last, closes) - np.maximum(first, opens) + 1
        owners[covered > most] = names.index(name)
        most = np.maximum(most, covered)
    return names, owners


def _month(episode: str, text: str) -> int:
    """Its ordinal in pandas, which counts from January 1970."""
    if not (match := re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", str(text))):
        raise InputError(f"The episode '{episode}' has the date '{text}'. Write it as YYYY-MM.")
    return 12 * (int(match[1]) - 1970) + int(match[2]) - 1
