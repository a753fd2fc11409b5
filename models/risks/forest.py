"""A forest's weights as a distribution (Meinshausen, 2006), and the episodes in its tails."""

import numpy as np
import pandas as pd

from macrolens.models.backtest.explanation_tables import Episodes
from macrolens.models.data.information import InformationSet
from macrolens.models.explain.episodes import OTHER, episode_shares
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.blocks import TargetFit
from macrolens.models.nowcast.trend import gaps_of

QUARTERS = 4
TAIL = 0.1


def weighted_outcomes(fit: TargetFit, information: InformationSet) -> pd.DataFrame:
    """The year ahead if it went as each training row's did, with today's trend in place of its own.

    `value` is the mean of the quarters' figures up to `period`, or their sum for a change.
    `middle` is the month halfway through what followed the row.
    """
    quantity, gaps = fit.quantity, gaps_of(information, fit.quantity, fit.own.trend)
    count = quarters.steps_ahead(information, quantity, fit.horizon)
    horizon = min(QUARTERS, fit.horizon)
    used = quarters.steps_ahead(information, quantity, horizon)
    last = fit.horizon + 1 if fit.bridged else count
    steps = np.maximum(np.arange(last - count, last) + 1, 1)[:used]
    shares = fit.serving(information)[:used].sum(axis=0)
    if not shares.any():
        return pd.DataFrame()
    # Each block of steps has a forest of its own, which counts for the steps that it serves.
    anchors, row = fit.blocks[0].anchors, fit.row(information)[None]
    weights = np.zeros(len(anchors))
    for block, share in zip(fit.blocks, shares, strict=True):
        if share and (own := block.forecaster.weights(row)) is not None:
            weights[: len(block.anchors)] += share * own.values[0]
    kept = (anchors + steps[-1] < len(gaps.changes)) & (weights > 0)
    if not kept.any():
        return pd.DataFrame()
    anchors, weights = anchors[kept], weights[kept]
    changes = gaps.changes[anchors[:, None] + steps] - gaps.trend[anchors, None] + gaps.trend[-1]
    figures = quarters.figures_after(information, quantity, changes)[:, -horizon:]
    months = 3 // quarters.periods_per_quarter(information, quantity)
    middle = (2 * (fit.own.trend.start + anchors) + steps[0] + steps[-1] + 1) * months // 2
    total = figures.sum(axis=1) / (4 if quantity.annualise else 1)
    return pd.DataFrame(
        {
            "first_period": str(information.origin + 1),
            "period": str(information.origin + horizon),
            "middle": pd.PeriodIndex.from_ordinals(middle, freq="M").astype(str),
            "weight": weights / weights.sum(),
            "value": total if quantity.transform == "change" else figures.mean(axis=1),
        }
    )


def weighted_quantiles(outcomes: pd.DataFrame, probabilities: np.ndarray) -> np.ndarray:
    return np.quantile(
        outcomes["value"], probabilities, weights=outcomes["weight"], method="inverted_cdf"
    )


def tail_episodes(outcomes: pd.DataFrame, episodes: Episodes) -> pd.DataFrame:
    """Each episode's `share` of each tail, beside its `weight` in the whole distribution.

    A month outside the named episodes goes by its year.
    """
    rows = outcomes.sort_values("value", kind="stable", ignore_index=True)
    months, weight = pd.PeriodIndex(rows["middle"], freq="M"), rows["weight"]
    owners = episode_shares(np.eye(len(rows)), np.zeros(len(rows)), months, episodes).weight
    names = owners.idxmax(axis=1).mask(lambda name: name == OTHER, rows["middle"].str[:4])
    parts = []
    for tail, beyond in ("lower", weight.cumsum()), ("upper", weight[::-1].cumsum()):
        share = (TAIL - beyond + weight).clip(0, weight) / TAIL
        sums = pd.DataFrame({"share": share, "weight": weight, "value": share * rows["value"]})
        sums = sums.groupby(names.rename("episode")).sum().query("share > 1e-12")
        sums = sums.assign(value=sums["value"] / sums["share"], tail=tail).reset_index()
        parts.append(sums.sort_values("share", ascending=False, kind="stable"))
    return pd.concat(parts, ignore_index=True)[["tail", "episode", "share", "weight", "value"]]
