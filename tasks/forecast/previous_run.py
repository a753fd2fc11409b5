"""The run that a study's forecasts are compared with, and the split of their revisions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.errors import InputError
from macrolens.models.revisions.decomposition import Pair, Previous, caveats, revisions
from macrolens.models.work import JobStore
from macrolens.tasks.forecast.panel_data import PanelData
from macrolens.tasks.store import snapshots


def run_on(data: PanelData, vintage: str) -> Previous:
    """The same study on a stored vintage of its dataset."""
    if vintage == data.dataset.vintage:
        return Previous(data.plan, data.plan, data.add_outside)
    name, sources = data.dataset.name, data.choice.sources
    fingerprint = snapshots.fingerprint(data.workspace, name, vintage)
    old = sources[0]._replace(vintage=vintage, fingerprint=fingerprint)
    sources = (old, *(each for each in sources if each.dataset != name))
    then = PanelData(data.workspace, replace(data.choice, sources=sources))
    return Previous(data.plan, then.plan, then.add_outside)


def compare(
    data: PanelData, latest: Sequence[tuple[ForecastSet, Mapping[str, float]]], store: JobStore
) -> tuple[list[pd.DataFrame], dict[str, Any]]:
    """The headline forecasts' revisions, and what study.json says of them.

    The previous run is on the newest vintage that ends earlier. Where there is none that forecast
    any of these periods, it is on today's data, one origin back.
    """

    def paired(previous: Previous | None) -> list[tuple[Pair, Mapping[str, float]]]:
        if previous is None:
            return []
        pairs = ((previous.pair(each, int(each.origins[-1])), now) for each, now in latest)
        return [(pair, now) for pair, now in pairs if pair]

    asked = paired(_ending_earlier(data)) or paired(run_on(data, data.dataset.vintage))
    if not asked:
        return [], {}
    tables, faults = revisions(asked, store)
    pairs = [pair for pair, _ in asked]
    previous = pairs[0].previous
    described = {
        "basis": "same data" if previous.same_data else "earlier vintage",
        "vintage": previous.plan.panels.vintages[-1].name,
        "origin": previous.plan.panels.labels([max(pair.then for pair in pairs)])[0],
    }
    return tables, {"previous": described, "caveats": [*caveats(pairs), *faults]}


def _ending_earlier(data: PanelData) -> Previous | None:
    for vintage in sorted((source.vintage for source in data.choice.earlier), reverse=True):
        try:
            previous = run_on(data, vintage)
        except InputError:  # the study could not have run then
            return None
        if previous.elapsed(data.plan.panels.last_origin):
            return previous
    return None
