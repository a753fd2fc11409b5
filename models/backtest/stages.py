"""The maths of a forecast study's stages. Each gives tables, and reads those of the ones before."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from macrolens.models.backtest.backtest import Backtest
from macrolens.models.backtest.combining import add_combinations, combination_tables
from macrolens.models.backtest.explanation_tables import Episodes, explanation_tables
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.forecast_tables import (
    StoredForecasts,
    forecast_tables,
    whole_effects,
)
from macrolens.models.backtest.score_tables import Scores
from macrolens.models.errors import MacrolensError
from macrolens.models.settings import COMBINED
from macrolens.models.work import JobStore, StoredTables, Tables


def train(backtest: Backtest, store: JobStore) -> Tables:
    """Each model's forecasts, with their weights on history."""
    store.run(backtest.jobs)
    if lacking := backtest.model_jobs(store):
        store.run(lacking)
    reasons, any_made = [], False
    for forecasts in backtest.forecast_sets():
        backtest.collect(forecasts, store)
        for model, series in forecasts.series.items():
            yield from forecast_tables(forecasts, model)
            reasons += list(series.failures.values())[:1]
            any_made |= len(series.failures) < len(series.origins)
    if not any_made:
        raise MacrolensError(f"Every fit failed. The first reason: {reasons[0]}")


def explain(
    backtest: Backtest,
    stored: StoredTables,
    store: JobStore,
    episodes: Episodes,
    beside: Sequence[Any] = (),
) -> Tables:
    """Each model's weights by episode, and its indicators' effects. `beside` has further jobs."""
    keys = [each.key(m) for each in backtest.forecast_sets() for m in backtest.models_of(each)]
    jobs, earlier = backtest.explain_jobs(keys, store), StoredForecasts(stored)
    if due := _distinct([*beside, *(job for each in jobs.values() for job in each)]):
        store.run(due)
    known = set(stored.rows("failures").get("reason", ()))
    for forecasts in backtest.forecast_sets():
        models = backtest.models_of(forecasts)
        earlier.add_series(forecasts, models, weighted=models)
        for model in models:
            own = jobs[forecasts.key(model)]
            backtest.add_explanations(forecasts, model, own, store)
            yield from explanation_tables(forecasts, model, episodes)
            yield from whole_effects(forecasts, model)
            # A forecast whose explanation alone has failed keeps its place, and says so.
            for each in sorted({it for job in own for it in store.read(job, "failures")} - known):
                columns = {
                    "origin": forecasts.origins[-1:],
                    "reason": f"Its effects failed. {each}",
                }
                yield "failures", forecasts.table(model, columns)


def aggregate(
    backtest: Backtest,
    stored: StoredTables,
    episodes: Episodes,
    add_outside: Callable[[ForecastSet], None],
    scores: Scores,
    finished: Callable[[ForecastSet], object] = lambda forecasts: None,
) -> Tables:
    """The combinations. Each set, once it is whole, goes to `scores` and to `finished`."""
    study, earlier = backtest.study, StoredForecasts(stored)
    seen: dict[tuple[str, int], bool] = {}  # by target and horizon, whether it has a combination
    for forecasts in backtest.forecast_sets():
        models = backtest.models_of(forecasts)
        members = [
            name for name in models if name in study.members_of(forecasts.target, forecasts.horizon)
        ]
        earlier.add_series(forecasts, models, weighted=members)
        earlier.add_effects(forecasts, members)
        add_outside(forecasts)
        yield from combination_tables(forecasts, add_combinations(forecasts, study.rules))
        for name in [each for each in forecasts.series if each not in models]:
            yield from forecast_tables(forecasts, name)
            yield from explanation_tables(forecasts, name, episodes)
        scores.add(forecasts)
        finished(forecasts)
        key = forecasts.target, forecasts.horizon
        seen[key] = seen.get(key, False) or COMBINED in forecasts.series
    for target in study.targets:
        lacking = [str(h) for h in study.horizons_of(target) if seen.get((target, h)) is False]
        if lacking:
            note = (
                f"{target} has no combined forecast at horizon {', '.join(lacking)}, as no member "
                "other than the benchmark gave one. Run it with a model that forecasts it there."
            )
            yield "_caveats", pd.DataFrame({"caveat": [note]})
    for target, horizon in seen:
        actual = backtest.outturns(target, horizon).dropna()
        columns = {"period": actual.index.astype(str), "actual": actual.to_numpy()}
        yield "outturns", pd.DataFrame({"target": target, "horizon": horizon} | columns)


def _distinct(jobs: Iterable[Any]) -> list[Any]:
    return list({id(job): job for job in jobs}.values())
