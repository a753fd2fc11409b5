"""Caveats about the values that a study's data lack, and what stands in for them."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from macrolens.models.backtest.plan import Plan
from macrolens.models.data import timing
from macrolens.models.data.codes import apply_codes
from macrolens.models.data.design_matrix import chosen_series
from macrolens.models.data.holes import holes
from macrolens.models.nowcast.panel import STALE_QUARTERS
from macrolens.models.outlook.plan import OutlookPlan
from macrolens.tasks.readers.grid import some


def _latest(periods: Iterable[pd.Period]) -> str:
    named = list(map(str, periods))
    return ", ".join(named[-5:]) + " and others" * (len(named) > 5)


def of_panels(plan: Plan) -> Iterator[str]:
    panels, study = plan.panels, plan.study
    asked = [
        (w, h) for t in study.targets for w in study.windows_of(t) for h in study.horizons_of(t)
    ]
    origins = np.unique(np.concatenate([plan.origins(*each) for each in asked]))
    own = dict.fromkeys(target.series for target in study.targets.values())
    for name in own:
        levels = panels.series(-1, name)
        gaps = np.flatnonzero(holes(levels))
        if len(gaps):
            yield (
                f"{name} has no value for {_latest(panels.labels(gaps))}. The forecasts that need "
                "one use an estimate, on which no model is trained or scored."
            )
        by_vintage = {at: panels.series(at, name) for at in set(map(panels.vintage_at, origins))}
        due = {
            timing.last_known(origin, panels.lags_at(origin)[name]): panels.vintage_at(origin)
            for origin in origins
        }
        late = [p for p, at in due.items() if p >= 0 and np.isnan(by_vintage[at][p:]).all()]
        if late:
            yield (
                f"{name} was not out for {_latest(panels.labels(late))} when it was due, so an "
                "estimate from its earlier values stands in. If it is always this late, say so in "
                "data.lags."
            )
    for name, values in panels.without_growth().items():
        yield (
            f"{name} is zero or negative in {_latest(values.index)}, where it has no growth rate, "
            "so no model learns from those periods, or is scored on them."
        )
    yield from _indicators(plan, int(origins[-1]), own)


def _indicators(plan: Plan, origin: int, targets: Iterable[str]) -> Iterator[str]:
    """Those that the last forecast reads, and that have no value for it."""
    panels, study = plan.panels, plan.study
    vintage = panels.vintage_at(origin)
    levels = panels.levels(vintage)
    read = {name for m in study.models for name in chosen_series(levels, study.features_of(m))}
    levels = levels[[name for name in levels if name in read.difference(targets)]]
    lags = panels.lags_at(origin)
    transformed = timing.as_published(apply_codes(levels, panels.codes(vintage)), lags)
    recent = transformed.iloc[max(origin - study.data.carry, 0) : origin + 1]
    lacking = recent.columns[recent.iloc[-1].isna()]
    if len(copied := [name for name in lacking if recent[name].notna().any()]):
        yield f"The last reading stands in for {panels.index[origin]} in {some(copied, 8)}."
    if len(ended := lacking.drop(copied)):
        yield (
            f"These have no recent reading, or have turned negative where their code takes logs, "
            f"so their mean stands in: {some(ended, 8)}."
        )


def of_outlook(plan: OutlookPlan) -> Iterator[str]:
    published = plan.months[-1].published
    own = dict.fromkeys(each.series for each in plan.quantities.values())
    for name in own:
        series = published.series(name)
        if len(missing := series.index[holes(series.to_numpy())]):
            yield (
                f"{name} has no value for {_latest(missing)}, so one is filled in from its "
                "neighbours."
            )
        if name in plan.months[-1].growing and len(zeros := series.index[series == 0]):
            yield (
                f"{name} is zero in {_latest(zeros)}, where it has no growth rate. The models read "
                "an estimate there, while outturns and growth on the year keep the zeros."
            )
    for target, quantity in plan.quantities.items():
        if quantity.floor is not None and published.series(quantity.series).min() < quantity.floor:
            yield (
                f"{quantity.series} has been below its floor of {quantity.floor:g}, so forecasts "
                f"stop at its lowest past value. If it can go lower, remove targets.{target}.floor."
            )
    frame = published.levels[published.finest].drop(columns=list(own), errors="ignore")
    recent = frame.index.asfreq("M", "end") >= published.as_of - 12
    if len(holed := frame.columns[holes(frame.to_numpy(float))[recent].any(axis=0)]):
        yield f"Holes in the last year are filled in, where short, for {some(holed, 8)}."
    main = plan.months[-1].vintages[0]
    if main.as_of == published.as_of and (ahead := [k for k, lag in main.lags.items() if lag < 0]):
        yield f"Values after {main.as_of}, the outlook's month, are not used: {some(ahead, 8)}."
    if ended := [name for name in frame if published.lags.get(name, 0) > 3 * STALE_QUARTERS]:
        yield f"These series have stopped, so today's forecasts do without them: {some(ended, 8)}."
