"""Finding the run that a study's forecasts are compared with, and splitting their revisions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.jobs import Job
from macrolens.models.errors import InputError
from macrolens.models.revisions.decomposition import Compute, Pair, Previous, Read
from macrolens.models.revisions.reruns import Rerun, bare
from macrolens.tasks.forecast.data import StudyData
from macrolens.tasks.pipeline.fit_cache import JobCache
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.choice import Source


def run_on(data: StudyData, vintage: str) -> Previous:
    """The same study on a stored vintage of its dataset."""
    if vintage == data.dataset.vintage:
        return Previous(data.plan, data.contests())
    name, sources = data.dataset.name, data.choice.sources
    old = Source(name, vintage, snapshots.fingerprint(data.workspace, name, vintage))
    sources = (old, *(each for each in sources if each.dataset != name))
    then = StudyData(data.workspace, replace(data.choice, sources=sources))
    return Previous(data.plan, then.contests())


def latest_pairs(data: StudyData, contests: Sequence[ForecastSet]) -> list[Pair]:
    """The headline forecasts, each beside the previous run's forecast of its period.

    That run is on the newest vintage that ends earlier. Where there is none that forecast any of
    these periods, it is on today's data, one origin back.
    """
    headline = [each for each in contests if each.window == data.study.windows_of(each.target)[0]]

    def paired(previous: Previous) -> list[Pair]:
        pairs = (previous.pair(each, int(each.origins[-1])) for each in headline)
        return [pair for pair in pairs if pair]

    earlier = _ending_earlier(data)
    return (paired(earlier) if earlier else []) or paired(run_on(data, data.dataset.vintage))


def _ending_earlier(data: StudyData) -> Previous | None:
    for vintage in sorted((source.vintage for source in data.choice.earlier), reverse=True):
        try:
            previous = run_on(data, vintage)
        except InputError:  # the study could not have run then
            return None
        if previous.elapsed(data.plan.panels.last_origin):
            return previous
    return None


def published(pair: Pair) -> dict[str, float]:
    """Today's forecasts, from a contest that has been aggregated."""
    contest, row = pair.new, np.searchsorted(pair.new.origins, pair.origin)
    forecasts = {name: contest.reported(each.fitted)[row] for name, each in contest.tracks.items()}
    return {name: value for name, value in forecasts.items() if np.isfinite(value)}


def through(cache: JobCache, send: Callable[[list[Job | Rerun]], object]) -> Compute:
    """`send` puts jobs' results in the cache. Fits that the earlier run left there are reused."""

    def compute(jobs: Sequence[Job | Rerun]) -> Read:
        due = [
            bare(job) if isinstance(job, Job) and not cache.has(cache.key(job)) else job
            for job in jobs
        ]
        send(due)
        return lambda place, section: cache.read(cache.key(due[place]), section)

    return compute


def describe(pairs: Sequence[Pair]) -> dict[str, Any]:
    """What study.json says of the previous run."""
    previous = pairs[0].previous
    return {
        "basis": "same data" if previous.same_data else "earlier vintage",
        "vintage": previous.plan.panels.vintages[-1].name,
        "origin": previous.plan.panels.labels([max(pair.then for pair in pairs)])[0],
    }


def caveats(pairs: Sequence[Pair]) -> list[str]:
    """A total over the horizon is not quite the figure that the previous run forecast."""
    targets = {
        pair.new.target: pair.new.plan.study.targets[pair.new.target]
        for pair in pairs
        if pair.old.horizon != pair.new.horizon
    }
    return [
        f"The target '{name}' is measured from the origin, so its previous forecast covered more "
        "periods. In its revisions, those that have dropped out count as new data."
        for name, target in targets.items()
        if target.over != "period" and target.report == "fitted"
    ]
