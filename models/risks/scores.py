"""Scores of a distribution, of its intervals against conformal ones, and of its chances."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.settings import span_ends


def quantile_score(
    quantiles: np.ndarray, probabilities: np.ndarray, actual: np.ndarray
) -> np.ndarray:
    """Per forecast, the pinball loss averaged over the probabilities."""
    gaps = actual[:, None] - quantiles
    return (gaps * (probabilities - (gaps < 0))).mean(axis=1)


def crps(ordered: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score of each row of sorted draws."""
    count = ordered.shape[1]
    return 2 * quantile_score(ordered, (np.arange(count) + 0.5) / count, actual)


def interval_scores(
    lower: np.ndarray, upper: np.ndarray, level: float, actual: np.ndarray
) -> dict[str, np.ndarray]:
    """The interval score is the width plus a penalty for a miss (Gneiting and Raftery, 2007)."""
    missed = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return {
        "coverage": np.where(np.isnan(missed), np.nan, missed <= 1e-9),
        "width": upper - lower,
        "interval_score": upper - lower + 2 * missed / (1 - level),
    }


def means_by_span(
    rows: pd.DataFrame, keys: Sequence[str], scores: Sequence[str], study: ForecastStudy
) -> pd.DataFrame:
    """One target's mean scores over the whole backtest, then over each of the study's spans.

    A forecast counts if it has the first of the scores.
    """
    parts = []
    for span, inside in _spans(rows.dropna(subset=scores[0]), study):
        grouped = inside.groupby(list(keys))
        means = grouped[list(scores)].mean().assign(span=span, n=grouped.size())
        parts.append(means.reset_index()[[*keys, "span", "n", *scores]])
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _spans(rows: pd.DataFrame, study: ForecastStudy) -> Iterator[tuple[str, pd.DataFrame]]:
    """A label names the quarters really scored. A calendar year goes with its last quarter."""
    if rows.empty:
        return
    quarters = rows["period"].where(rows["period"].str.contains("Q"), rows["period"] + "Q4")
    listed = study.targets[rows["target"].iloc[0]].spans or study.spans
    chosen = [quarters.notna(), *(quarters.between(*span_ends(each)) for each in listed)]
    yield from {
        f"{quarters[inside].min()}-{quarters[inside].max()}": rows[inside]
        for inside in chosen
        if inside.any()
    }.items()


def chance_scores(chances: pd.DataFrame, study: ForecastStudy) -> pd.DataFrame:
    """Brier scores of one event, by horizon and month of the quarter.

    At a horizon that the column `survey` covers, only the forecasts that both made are scored.
    """
    surveyed = chances["survey"].notna()
    rows = chances[surveyed | ~surveyed.groupby(chances["horizon"]).transform("any")]
    rows = rows.assign(
        month=(rows["as_of"].str[5:].astype("int64") - 1) % 3 + 1,
        frequency=rows["happened"],
        brier=(rows["probability"] - rows["happened"]) ** 2,
        survey_brier=(rows["survey"] - rows["happened"]) ** 2,
    )
    keys = ["target", "measure", "side", "threshold", "horizon", "month"]
    means = means_by_span(rows, keys, ["frequency", "brier", "survey_brier"], study)
    if means.empty:
        return means
    return means.assign(
        # That of always giving the event's own frequency, which only hindsight knows.
        constant_brier=means["frequency"] * (1 - means["frequency"]),
    )
