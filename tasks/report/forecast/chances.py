"""The chances of the events that a committee asks about, and the episodes behind the downside."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.outlook.measures import LEVEL, QUARTER
from macrolens.tasks.forecast import projections
from macrolens.tasks.forecast.summary import YEAR_AHEAD
from macrolens.tasks.report.charts.frames import where
from macrolens.tasks.report.charts.theme import model_name
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page import words
from macrolens.tasks.report.page.blocks import Block, Folded, Table

EVENT = ["target", "measure", "side", "threshold"]
NAMED = 3  # episodes in a tail


def blocks(targets: Sequence[Target]) -> list[Block]:
    return [*_chances(targets), *_at_risk(targets), *_tails(targets)]


def event_name(meta: dict[str, Any], target: str, measure: str, side: str, threshold: float) -> str:
    unit = projections.unit(meta, target, measure)
    limit = f"{threshold:,g}".replace("-", "−") + "%" * (
        unit.startswith("per cent") and threshold != 0
    )
    return f"{projections.label(meta, target, measure)}, {side} {limit}"


def odds(probability: float) -> str:
    """Nothing is stated as certain."""
    if 0.01 <= probability <= 0.99:
        return words.percent(probability)
    return "<1%" if probability < 0.5 else ">99%"


def _chances(targets: Sequence[Target]) -> list[Block]:
    meta = targets[0].meta
    rows = targets[0].results.rows("chances", as_of=meta["as_of"])
    if rows.empty:
        return []
    lines: dict[str, pd.Series] = {}
    said: dict[str, str] = {}
    for event, own in rows.groupby(EVENT, sort=False):
        name = event_name(meta, *event)
        lines[name] = own.set_index("period")["probability"].map(odds)
        # A change on the quarter is asked about for the next one, and the rest for a year from now.
        asked = own.loc[
            (own["horizon"] - (2 if event[1] == QUARTER else YEAR_AHEAD)).abs().idxmin()
        ]
        said.setdefault(event[0], f"{name}: {odds(asked['probability'])} in {asked['period']}")
    table = pd.DataFrame(lines).T
    table = table[sorted(table, key=lambda period: ("Q" not in period, period))]
    note = "From the errors of past forecasts. Each figure is the chance in that period alone."
    title = "; ".join(list(said.values())[:2])
    return [Table(title, table.rename_axis(columns=None).reset_index(names="Chance of"), note)]


def _at_risk(targets: Sequence[Target]) -> list[Block]:
    """Next quarter's 5% quantile under today's financial conditions, and under the usual ones."""
    meta = targets[0].meta
    rows = targets[0].results.rows("growth_at_risk", as_of=meta["as_of"])
    if rows.empty:
        return []
    row = rows.loc[(rows["horizon"] - 2).abs().idxmin()]
    settings = meta["settings"]["distribution"]["growth_at_risk"]
    name = " less ".join(filter(None, [settings["series"], settings["less"]]))
    now, usual = (words.number(row[each], 2) for each in ("conditions", "usual"))
    skewed, symmetric = (words.number(row[each]) for each in ("skewed", "symmetric"))
    return [
        f"{projections.label(meta, row['target'], QUARTER)}, has one chance in twenty of being "
        f"below {skewed} in {row['period']}, given today's financial conditions. Under those of "
        f"recent years it would be {symmetric}. The conditions are measured by {name}, which is "
        f"{now} against a recent average of {usual}."
        + " The fans and the chances leave them out."
        * (not settings["skew"])
    ]


def _tails(targets: Sequence[Target]) -> list[Block]:
    having = [each for each in targets if len(each.table("tail_episodes"))]
    if not having:
        return []
    rows = [_tail(each, tail) for each in having for tail in ("lower", "upper")]
    first = having[0].table("tail_episodes").iloc[0]
    model, span = model_name(first["model"]), f"{first['first_period']} to {first['period']}"
    # The downside is that of output: the first growth rate that is not one of prices.
    growing = [row for row in rows if row["tail"] == "lower" and row["is_output"]]
    said = [
        f"{row['Figure']} over {span} has one chance in ten of being {row['One chance in ten']}, "
        f"in the {model.lower()}'s own distribution. That downside is made of {row['Made of']}."
        for row in growing[:1]
    ]
    table = Table(
        f"{model}: the tails over {span}",
        pd.DataFrame(rows).drop(columns=["tail", "is_output"]),
        "The forest weighs each past month by how much it resembles today. What followed those "
        "months, moved to today's trend, is a distribution, and the shares are each episode's part "
        "of its outer tenth. A month outside the named episodes goes by its year. Growth is the "
        "mean of the quarters, and a change is their sum. The fans do not use this distribution.",
    )
    return [*said, Folded("The past episodes that make up each tail", [table])]


def _tail(target: Target, tail: str) -> dict[str, Any]:
    quantiles, probability = target.table("forest_quantiles"), 0.1 if tail == "lower" else 0.9
    median, limit = (
        quantiles.loc[np.isclose(quantiles["probability"], each), "value"].iloc[0]
        for each in (0.5, probability)
    )
    episodes = where(target.table("tail_episodes"), tail=tail).head(NAMED)
    parts = [
        f"{name} ({words.percent(share)})"
        for name, share in episodes[["episode", "share"]].to_numpy()
    ]
    is_rate = projections.headline_measure(target.meta, target.name) == LEVEL
    return {
        "tail": tail,
        "is_output": not is_rate and "inflation" not in f"{target.name} {target.label}".lower(),
        "Figure": target.label,
        "Median": target.number(median),
        "One chance in ten": f"{target.number(limit)} or {'less' if tail == 'lower' else 'more'}",
        "Made of": words.listed(parts),
    }
