"""Effects are worked out on altered rows in batches, so a row's forecast must read no other row."""

import numpy as np

from macrolens.models.errors import InputError
from macrolens.models.explain.batches import Predict, predict_rows

PROBES = 12
ROUNDING = 1e-5  # of the largest forecast: in float32, the size of a batch moves the last digits


def check_row_by_row(predict: Predict, rows: np.ndarray) -> None:
    """Some rows must get the same forecast alone, among each other and among all."""
    among_all = predict_rows(predict, rows.copy())
    if not len(answered := np.flatnonzero(np.isfinite(among_all))):
        return
    probes = np.unique(answered[np.linspace(0, len(answered) - 1, PROBES).astype(int)])
    expected = among_all[probes]
    together = predict_rows(predict, rows[probes])
    alone = np.concatenate([predict_rows(predict, rows[[probe]]) for probe in probes])
    tolerance = ROUNDING * np.abs(expected).max()
    if not np.allclose([together, alone], expected, rtol=0, atol=tolerance):
        raise InputError(
            "The model's forecast for a row changes with the other rows, as when a formula uses "
            "shift() or mean(), or it is random. Make such terms columns of their own, and refit."
        )
