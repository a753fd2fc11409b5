"""Size, power and coverage on simulated errors: `python -m tests.evaluation.simulate`."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from macrolens.models.evaluation.comparison import (
    confidence_set,
    diebold_mariano,
    fewest_rows_for_set,
)
from macrolens.models.evaluation.intervals import conformal

LEVELS = (0.5, 0.8, 0.9)


def errors(rows, horizon, models, seed):
    """Independent models' errors with unit variance, each a sum of `horizon` normal shocks."""
    shocks = np.random.default_rng(seed).normal(size=(rows + horizon, models))
    return pd.DataFrame(lfilter(np.ones(horizon) / horizon**0.5, 1, shocks, axis=0)[horizon:])


def rejections(rows, horizon, ratio, draws):
    """How often the 5% test rejects when one RMSE is `ratio` times the other; 5 pairs a call."""
    rejected = []
    for seed in range(draws // 5):
        table = diebold_mariano(errors(rows, horizon, 10, seed) * ([1] * 5 + [ratio] * 5), horizon)
        rejected += list(table.p_value[table.against == table.model + 5] < 0.05)
    return np.mean(rejected)


def exclusions(rows, horizon, ratio, draws, models=8):
    """Draws × models: which the 90% set drops when the last has `ratio` times the RMSE."""
    scales = [1] * (models - 1) + [ratio]
    samples = (errors(rows, horizon, models, seed) * scales for seed in range(draws))
    return ~np.array([confidence_set(sample, horizon).included for sample in samples])


def coverage(rows, horizon, jump, draws):
    """The coverage at each of `LEVELS` when errors are multiplied by `jump` half-way."""
    scale = np.where(np.arange(rows) < rows // 2, 1, jump)
    covered = []
    for actual in errors(rows, horizon, draws, 0).to_numpy().T * scale:
        lower, upper = conformal(np.zeros(rows), actual, delay=horizon, levels=LEVELS)
        inside = (lower <= actual[:, None]) & (actual[:, None] <= upper)
        covered.append(inside[~np.isnan(upper[:, 0])].mean(axis=0))
    return np.mean(covered, axis=0)


if __name__ == "__main__":
    print("rows, horizon | Diebold-Mariano size, power | confidence set size, power")
    for case in (17, 1), (17, 4), (40, 1), (40, 4), (120, 1), (120, 4), (360, 12):
        test = (rejections(*case, ratio, 2000) for ratio in (1, 1.5))
        dropped = exclusions(*case, 1, 200).any(axis=1), exclusions(*case, 1.5, 100)[:, -1]
        print(case, *(f"{share:.1%}" for share in (*test, *map(np.mean, dropped))))
    print("models | the set's size in the shortest sample that gets one, at horizons 1, 4 and 12")
    for models in 2, 4, 8:
        cases = ((fewest_rows_for_set(horizon, models), horizon) for horizon in (1, 4, 12))
        print(models, *(f"{exclusions(*c, 1, 200, models).any(axis=1).mean():.1%}" for c in cases))
    print(f"rows, horizon, jump | coverage at {LEVELS}")
    for case in (100, 1, 1), (100, 4, 1), (100, 1, 3), (100, 4, 3), (100, 4, 1 / 3), (360, 12, 3):
        print(case, *(f"{share:.1%}" for share in coverage(*case, 200)))
