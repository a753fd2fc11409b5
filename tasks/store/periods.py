"""One integer for each period of each frequency, which takes far less room than its text."""

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES, period_index

_ROOM = 10_000_000  # for each frequency; pandas' ordinals count from 1970, in both directions
_ZERO = {frequency: (2 * place + 1) * _ROOM for place, frequency in enumerate(FREQUENCY_NAMES)}


def period_ids(periods: pd.Series | pd.Index, frequency: str) -> np.ndarray:
    return period_index(periods, frequency).asi8 + _ZERO[frequency]


def ordinals(ids: np.ndarray) -> np.ndarray:
    """pandas' number for each period, within its own frequency."""
    return ids.astype(np.int64) % (2 * _ROOM) - _ROOM


def period_table(ids: np.ndarray) -> pd.DataFrame:
    """Each period's text, and its first day."""
    texts, days = np.empty(len(ids), dtype=object), np.empty(len(ids), dtype="datetime64[D]")
    for place, frequency in enumerate(FREQUENCY_NAMES):
        own = ids // (2 * _ROOM) == place
        if own.any():
            index = pd.PeriodIndex.from_ordinals(
                ordinals(ids[own]), freq=frequency.replace("W", "D")
            )
            texts[own], days[own] = index.astype("str"), index.asfreq("D", "start").asi8
    return pd.DataFrame({"period_id": ids, "period": pd.array(texts, "str"), "date": days})
