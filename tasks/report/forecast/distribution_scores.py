"""How well an outlook's distribution has done: its scores, its bands and its chances."""

import numpy as np
import pandas as pd

from macrolens.models.outlook.measures import QUARTER
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.forecast.chances import EVENT, event_name
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Heading, Table
from macrolens.tasks.results.tables import Results

LEVEL_SHOWN = 0.8
MONTH_SHOWN = 2


def blocks(results: Results) -> list[Block]:
    if not results.has("distribution_scores"):
        return []
    return [
        Heading("The distribution"),
        *_against_conformal(results),
        Folded("Quantile score, CRPS and coverage by horizon", _by_horizon(results)),
        Folded("Where the outturns fell in the distribution", [_pit(results)]),
        *_skew(results),
        *_chances(results),
    ]


def _against_conformal(results: Results) -> list[Block]:
    scores = results.rows("interval_scores")
    if scores.empty:
        return []
    level = min(scores["level"].unique(), key=lambda each: abs(each - LEVEL_SHOWN))
    rows = []
    for (target, span), own in where(scores, level=level).groupby(["target", "span"], sort=False):
        means = _pooled(own)
        rows.append(
            {
                "Target": projections.label(results.meta, target, QUARTER),
                "Quarters": span,
                "Held": words.percent(means["coverage"]),
                "Held by conformal": words.percent(means["conformal_coverage"]),
                "Interval score": means["interval_score"],
                "Over conformal": means["interval_score"]
                / (means["conformal_interval_score"] or np.nan),
            }
        )
    note = (
        "All horizons and months together. The interval score is a band's width plus a penalty for "
        "each miss, so below 1 in the last column beats conformal intervals on the same forecasts."
    )
    return [
        Table(f"The outturns that the {words.percent(level)} band held", pd.DataFrame(rows), note)
    ]


def _pooled(scores: pd.DataFrame) -> pd.Series:
    """The means over all horizons of the scores, which follow the column `n`."""
    return scores.loc[:, "n":].mul(scores["n"], axis=0).sum() / scores["n"].sum()


def _skew(results: Results) -> list[Block]:
    scores = results.rows("skew_scores")
    if scores.empty:
        return []
    means = pd.DataFrame({span: _pooled(own) for span, own in scores.groupby("span", sort=False)}).T
    ratios = {
        name: means[f"skewed_{score}"] / means[f"symmetric_{score}"]
        for name, score in {"All quantiles": "score", "5% and 10% quantiles": "tail_score"}.items()
    }
    table = Table(
        projections.label(results.meta, scores["target"].iloc[0], QUARTER),
        pd.DataFrame(ratios).reset_index(names="Quarters"),
        "The quantile score when financial conditions move the lower half of the distribution, "
        "over that when they do not. Below 1, they help. All horizons and months together.",
    )
    return [Folded("Growth at risk, scored", [table])]


def _by_horizon(results: Results) -> list[Block]:
    found: list[Block] = [
        "The quantile score is the mean pinball loss of the 19 quantiles, and CRPS is the "
        "continuous ranked probability score. Both are in the figure's own units, and less is "
        "better. The table distribution_scores has every measure."
    ]
    for target, scores in results.table("distribution_scores").groupby("target", sort=False):
        measure = projections.headline_measure(results.meta, str(target))
        own = where(scores, measure=measure if measure == projections.LEVEL else QUARTER)
        names = {"span": "Quarters", "horizon": "Horizon", "n": "Forecasts"}
        names |= {"quantile_score": "Quantile score", "crps": "CRPS", "pit": "Mean PIT"}
        held = {f"In {it}% band": own[f"coverage_{it}"].map(words.percent) for it in (50, 80, 90)}
        if len(own):
            label = projections.label(results.meta, str(target), own["measure"].iloc[0])
            found.append(Table(label, own[list(names)].rename(columns=names).assign(**held)))
    return found


def _pit(results: Results) -> Table:
    rows = results.table("pit", measure=QUARTER)
    names = [f"{10 * each}–{10 * each + 10}" for each in range(10)]
    tenths = pd.cut(rows["pit"], np.linspace(0, 1, 11), labels=names, include_lowest=True)
    shares = pd.crosstab(rows["target"], tenths, normalize="index", dropna=False)
    table = shares.loc[rows["target"].unique()].map(words.percent).rename_axis(columns=None)
    table.index = pd.Index([projections.label(results.meta, it, QUARTER) for it in table.index])
    return Table(
        "The share of outturns between each pair of percentiles",
        table.set_axis(names, axis=1).reset_index(names="Target"),
        "An outturn's percentile is its probability integral transform (PIT). A distribution "
        "that is right has 10% in each column. All horizons and months together.",
    )


def _chances(results: Results) -> list[Block]:
    scores = results.rows("chance_scores", month=MONTH_SHOWN)
    found: list[Block] = []
    for event, own in scores.groupby(EVENT, sort=False) if len(scores) else ():
        names = {"span": "Quarters", "horizon": "Horizon", "n": "Forecasts", "brier": "Ours"}
        names |= {"survey_brier": "Survey", "constant_brier": "Constant"}
        if own["survey_brier"].notna().any():
            own = own.dropna(subset="survey_brier")
        table = own[list(names)].rename(columns=names).dropna(axis=1, how="all")
        table.insert(3, "Events", (own["n"] * own["frequency"]).round().astype(int))
        found.append(Table(event_name(results.meta, *event), table, decimals=3))
    about = (
        "The Brier score is the mean squared gap between a chance and what happened, so less is "
        f"better. Ours are as of month {MONTH_SHOWN} of the quarter. The constant is the event's "
        "own frequency over those quarters, which only hindsight knows."
    )
    return [Folded("The chances of events, scored", [about, *found])] if found else []
