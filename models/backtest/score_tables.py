"""The tables that judge a set of forecasts: scores, tests and intervals."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_series import ForecastSeries
from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.evaluation.comparison import confidence_set, diebold_mariano
from macrolens.models.evaluation.intervals import conformal
from macrolens.models.evaluation.scores import score
from macrolens.models.settings import COMBINED, span_ends
from macrolens.models.work import Defer, Tables, at_once


class Scores:
    """The tests take a quarter of a stage's time, so they run while its other tables are made."""

    def __init__(self, defer: Defer = at_once) -> None:
        self._defer = defer
        self._started: list[Callable[[], list[tuple[str, pd.DataFrame]]]] = []

    def add(self, forecasts: ForecastSet) -> None:
        # Scores read no weights on history, which are most of a set's size.
        series = {
            name: ForecastSeries.outside(each.origins, 0, each.fitted)
            for name, each in forecasts.series.items()
        }
        light = replace(forecasts, series=series, outcomes=forecasts.outcomes[:, :0])
        self._started.append(self._defer(partial(_listed, light), f"scores of {light.target}"))

    def tables(self) -> Tables:
        for finished in self._started:
            yield from finished()


def _listed(forecasts: ForecastSet) -> list[tuple[str, pd.DataFrame]]:
    return list(score_tables(forecasts))


def score_tables(forecasts: ForecastSet) -> Tables:
    study = forecasts.study
    reported = pd.DataFrame({k: forecasts.reported(v.fitted) for k, v in forecasts.series.items()})
    benchmark = reported.get(study.benchmark)
    for span, rows in _spans(forecasts):
        actual, scores = forecasts.actual[rows], []
        for model, forecast in reported[rows].items():
            against = forecast * np.nan if benchmark is None else benchmark[rows]
            figures = score(forecast, actual, against)
            if not figures["n"]:  # where the benchmark failed, the absolute scores still stand
                figures = score(forecast, actual, forecast)
                figures |= {"relative_rmse": np.nan, "relative_mae": np.nan}
            if figures["n"]:
                scores.append({"model": model, "span": span} | figures)
        if not scores:
            continue
        yield "scores", forecasts.table(None, pd.DataFrame(scores))
        errors = reported[rows].sub(actual, axis=0).dropna(axis=1, how="all")
        errors = errors.drop(columns=study.combination.rule, errors="ignore")  # it is `combined`
        tests = {
            "comparisons": diebold_mariano(errors, forecasts.delay),
            "confidence_set": confidence_set(errors, forecasts.delay, seed=study.seed),
        }
        for name, table in tests.items():
            yield name, forecasts.table(None, table.assign(span=span))
    if study.distribution is None:
        yield from _intervals(forecasts)


def _spans(forecasts: ForecastSet) -> Iterator[tuple[str, np.ndarray]]:
    """The whole backtest, then each listed span. A label names the periods really scored."""
    study = forecasts.study
    periods, known = forecasts.origins + forecasts.horizon, np.isfinite(forecasts.actual)
    chosen = [known]
    for span in study.targets[forecasts.target].spans or study.spans:
        first, last = forecasts.positions(pd.Series(span_ends(span)))
        chosen.append(known & (periods >= first) & (periods <= last))
    labelled = {
        "-".join(forecasts.labels(periods[rows][[0, -1]])): rows for rows in chosen if rows.any()
    }
    yield from labelled.items()


def _intervals(forecasts: ForecastSet) -> Tables:
    if (levels := sorted(set(forecasts.study.intervals))) and COMBINED in forecasts.series:
        bounds = conformal_bounds(forecasts, forecasts.series[COMBINED].fitted, levels)
        yield from interval_tables(forecasts, levels, *bounds)


def conformal_bounds(
    forecasts: ForecastSet, fitted: np.ndarray, levels: list[float]
) -> list[np.ndarray]:
    at = forecasts.origins - forecasts.origins[0]
    rounds = np.full((2, at[-1] + 1), np.nan)
    rounds[:, at] = fitted, forecasts.feedback
    bounds = conformal(rounds[0], rounds[1], delay=forecasts.delay, levels=levels)
    return [each[at] for each in bounds]


def interval_tables(forecasts: ForecastSet, levels: list[float], *bounds: np.ndarray) -> Tables:
    """From the lower and upper bounds of the combination as fitted, each origins × levels."""
    origins = forecasts.origins
    for column, level in enumerate(levels):
        lower, upper = (forecasts.reported(each[:, column]) for each in bounds)
        columns = {"origin": origins, "period": origins + forecasts.horizon, "level": level}
        table = forecasts.table(COMBINED, columns | {"lower": lower, "upper": upper})
        yield "intervals", table[np.isfinite(lower)]
        if (scored := np.isfinite(lower + forecasts.actual)).any():
            hits = ((lower <= forecasts.actual) & (forecasts.actual <= upper))[scored]
            columns = {"level": [level], "n": len(hits), "coverage": hits.mean()}
            yield "coverage", forecasts.table(COMBINED, columns)
