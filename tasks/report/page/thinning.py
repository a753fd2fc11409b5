"""Which forecasts a page offers in its menus, so that it stays small and quick to build."""

import math
from collections.abc import Sequence

import pandas as pd
import pyarrow.parquet as pq

from macrolens.tasks.report.charts.frames import SERIES
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page.blocks import Block, Note

MOST_WEIGHTS = 3_000_000
MOST_FORECASTS = 10_000
LESSER = 5  # how much more thinly other windows and rules are offered; odd, so seasons vary


def offered(targets: Sequence[Target]) -> list[pd.DataFrame]:
    """Each target's forecasts: all where they fit, or else those at evenly spaced origins."""
    total = sum(len(target.forecasts) for target in targets)
    if not total:
        return []
    if targets[0].in_outlook:
        return [_of_outlook(target, MOST_FORECASTS // 2 // len(targets)) for target in targets]
    results, room = targets[0].results, MOST_FORECASTS
    if results.has("weights"):
        weights = pq.read_metadata(results.folder / "weights.parquet").num_rows
        room = min(room, MOST_WEIGHTS * total // max(weights, 1))
    if total <= room:
        return [target.forecasts for target in targets]
    main = sum(_is_main(target).sum() for target in targets)
    stride = math.ceil((main + (total - main) / LESSER) / max(room, 1))
    return [_thinned(target, stride) for target in targets]


def note(target: Target, kept: pd.DataFrame) -> list[Block]:
    if len(kept) == len(target.forecasts):
        return []
    if target.in_outlook:
        text = "For past months the menus offer only the headline forecast"
        return [Note(f"{text}. The scores use them all, and “macrolens explain” reads any.")]
    whole = _is_main(target).sum() == _is_main(target)[kept.index].sum()
    scope = " for other windows and rules than the headline ones" if whole else ""
    return [
        Note(
            f"To keep this file small, the menu leaves out some origins{scope}. The scores use "
            "them all, and “macrolens explain” reads any."
        )
    ]


def _is_main(target: Target) -> pd.Series:
    forecasts = target.forecasts
    return (forecasts["window"] == target.window) & ~forecasts["model"].isin(target.rules)


def _of_outlook(target: Target, room: int) -> pd.DataFrame:
    """Every model's newest forecasts, and the headline's past ones."""
    forecasts = target.forecasts
    origin = forecasts["origin"]
    headline = (forecasts["model"] == target.models[0]) & (forecasts["window"] == target.window)
    spaced = sorted(origin.unique(), reverse=True)[:: math.ceil(max(headline.sum(), 1) / room)]
    newest = origin == forecasts.groupby(["model", "window"])["origin"].transform("max")
    return forecasts[newest | origin.isin(target.chosen_origins) | (headline & origin.isin(spaced))]


def _thinned(target: Target, stride: int) -> pd.DataFrame:
    """Each run's last origin and the study's chosen ones are always kept."""
    forecasts = target.forecasts
    origin = forecasts["origin"]
    newest_first = sorted(origin.unique(), reverse=True)
    last = forecasts.groupby(SERIES)["origin"].max().unique()
    always = origin.isin([*newest_first[:: stride * LESSER], *last, *target.chosen_origins])
    return forecasts[always | (_is_main(target) & origin.isin(newest_first[::stride]))]
