"""Scores of probabilities against 0/1 labels. Inputs are aligned vectors without gaps."""

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from sklearn.metrics import roc_curve

CALIBRATION_EDGES = (0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0)


def rmse(probability: np.ndarray, label: np.ndarray) -> float:
    """The root of the Brier score."""
    return float(np.sqrt(np.mean((probability - label) ** 2)))


def auroc(probability: np.ndarray, label: np.ndarray) -> float:
    """The chance that a 1 outranks a 0, with ties as half. NaN unless both occur."""
    positives, negatives = int((label == 1).sum()), int((label == 0).sum())
    if not positives or not negatives:
        return np.nan
    wins = rankdata(probability)[label == 1].sum() - positives * (positives + 1) / 2
    return float(wins / (positives * negatives))


def roc(probability: np.ndarray, label: np.ndarray) -> pd.DataFrame:
    """The corners of the ROC curve, for a signal at or above each threshold."""
    false_alarms, hits, thresholds = roc_curve(label, probability)
    return pd.DataFrame(
        {"threshold": thresholds.clip(max=1), "false_alarm_rate": false_alarms, "hit_rate": hits}
    )


def block_counts(periods: int, block: int, draws: int, seed: int) -> np.ndarray:
    """Draws × periods: how often a circular block bootstrap takes each period."""
    starts = np.random.default_rng(seed).integers(periods, size=(draws, -(-periods // block)))
    taken = (starts[:, :, None] + np.arange(block)).reshape(draws, -1)[:, :periods] % periods
    cells = taken + periods * np.arange(draws)[:, None]
    return np.bincount(cells.ravel(), minlength=draws * periods).reshape(draws, periods)


def auroc_draws(
    probability: np.ndarray, label: np.ndarray, period: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """The AUROC in each draw of `block_counts`; NaN in a draw with one class only.

    `period` is each row's column in `counts`. All countries of a period are drawn together,
    because crises cross borders.
    """
    calm, ahead = probability[label == 0], probability[label == 1]
    order = np.argsort(calm)
    below = np.zeros((len(counts), len(calm) + 1))
    np.cumsum(counts[:, period[label == 0][order]], axis=1, out=below[:, 1:])
    under, up_to = (np.searchsorted(calm[order], ahead, side) for side in ("left", "right"))
    taken = counts[:, period[label == 1]]
    wins = (taken * (below[:, under] + below[:, up_to])).sum(axis=1) / 2
    pairs = taken.sum(axis=1) * below[:, -1]
    return wins / np.where(pairs > 0, pairs, np.nan)


def interval(draws: np.ndarray, level: float) -> tuple[float, float]:
    """The percentile interval of the draws that are defined."""
    defined = draws[np.isfinite(draws)]
    if not len(defined):
        return np.nan, np.nan
    lower, upper = np.quantile(defined, [(1 - level) / 2, (1 + level) / 2])
    return float(lower), float(upper)


def calibration(probability: np.ndarray, label: np.ndarray) -> pd.DataFrame:
    """Per band of probability: the rows in it, their mean probability and the share of 1s."""
    edges = np.array(CALIBRATION_EDGES)
    band = np.digitize(probability, edges[1:-1])
    rows = pd.DataFrame(
        {"lower": edges[band], "upper": edges[band + 1], "p": probability, "y": label}
    )
    return rows.groupby(["lower", "upper"], as_index=False).agg(
        n=("y", "size"), probability=("p", "mean"), frequency=("y", "mean")
    )


def cheapest_threshold(probability: np.ndarray, label: np.ndarray, miss_cost: float) -> float:
    """The threshold that minimises miss_cost × misses + false alarms, signalling at or above it.

    Until both classes occur it is 1/(1 + miss_cost), which is best for calibrated probabilities.
    """
    if len(np.unique(label)) < 2:
        return 1 / (1 + miss_cost)
    values, position = np.unique(probability, return_inverse=True)
    # Raising the threshold past a value adds its misses and spares its false alarms.
    added = np.bincount(position, np.where(label == 1, miss_cost, -1.0))
    best = int(np.r_[0, added.cumsum()].argmin())
    bounds = np.r_[0, values, 1]
    return float(bounds[best : best + 2].mean())
