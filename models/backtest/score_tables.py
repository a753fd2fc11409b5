"""The tables that judge a contest: scores, tests, intervals and importances."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet, Tables
from macrolens.models.data import targets
from macrolens.models.data.panels import Panels
from macrolens.models.evaluation.comparison import confidence_set, diebold_mariano
from macrolens.models.evaluation.intervals import conformal
from macrolens.models.evaluation.scores import score
from macrolens.models.settings import COMBINED, span_ends


def score_tables(contest: ForecastSet) -> Tables:
    study = contest.plan.study
    forecasts = pd.DataFrame({k: contest.reported(v.fitted) for k, v in contest.tracks.items()})
    benchmark = forecasts.get(study.benchmark)
    for span, rows in _spans(contest):
        actual, scores = contest.actual[rows], []
        for model, forecast in forecasts[rows].items():
            against = forecast * np.nan if benchmark is None else benchmark[rows]
            figures = score(forecast, actual, against)
            if not figures["n"]:  # where the benchmark failed, the absolute scores still stand
                figures = score(forecast, actual, forecast)
                figures |= {"relative_rmse": np.nan, "relative_mae": np.nan}
            if figures["n"]:
                scores.append({"model": model, "span": span} | figures)
        if not scores:
            continue
        yield "scores", contest.table(None, pd.DataFrame(scores))
        errors = forecasts[rows].sub(actual, axis=0).dropna(axis=1, how="all")
        errors = errors.drop(columns=study.combination.rule, errors="ignore")  # it is `combined`
        tests = {
            "comparisons": diebold_mariano(errors, contest.delay),
            "confidence_set": confidence_set(errors, contest.delay, seed=study.seed),
        }
        for name, table in tests.items():
            yield name, contest.table(None, table.assign(span=span))
    yield from _intervals(contest)
    yield from _importance(contest)


def _spans(contest: ForecastSet) -> Iterator[tuple[str, np.ndarray]]:
    """The whole backtest, then each listed span. A label names the periods really scored."""
    study, panels = contest.plan.study, contest.plan.panels
    periods, known = contest.origins + contest.horizon, np.isfinite(contest.actual)
    chosen = [known]
    for span in study.targets[contest.target].spans or study.spans:
        first, last = map(panels.position, span_ends(span))
        chosen.append(known & (periods >= first) & (periods <= last))
    labelled = {
        "-".join(panels.labels(periods[rows][[0, -1]])): rows for rows in chosen if rows.any()
    }
    yield from labelled.items()


def _intervals(contest: ForecastSet) -> Tables:
    levels, origins = sorted(set(contest.plan.study.intervals)), contest.origins
    if not levels or COMBINED not in contest.tracks:
        return
    rounds = np.full((2, origins[-1] - origins[0] + 1), np.nan)
    rounds[:, origins - origins[0]] = contest.tracks[COMBINED].fitted, contest.feedback
    bounds = conformal(rounds[0], rounds[1], delay=contest.delay, levels=levels)
    for column, level in enumerate(levels):
        lower, upper = (contest.reported(each[origins - origins[0], column]) for each in bounds)
        columns = {"origin": origins, "period": origins + contest.horizon, "level": level}
        table = contest.table(COMBINED, columns | {"lower": lower, "upper": upper})
        yield "intervals", table[np.isfinite(lower)]
        if (scored := np.isfinite(lower + contest.actual)).any():
            hits = ((lower <= contest.actual) & (contest.actual <= upper))[scored]
            columns = {"level": [level], "n": len(hits), "coverage": hits.mean()}
            yield "coverage", contest.table(COMBINED, columns)


def _importance(contest: ForecastSet) -> Tables:
    for model, track in contest.tracks.items():
        errors = contest.reported(track.fitted) - contest.actual
        scored = np.isfinite(errors)
        for by, moves in track.zeroed.items() if scored.any() else ():
            moved = moves.reindex(track.origins).to_numpy() * contest.rescaling[0][:, None]
            altered = np.sqrt(np.mean((errors[:, None] + moved)[scored] ** 2, axis=0))
            rise = altered - np.sqrt(np.mean(errors[scored] ** 2))
            columns = {"by": by, "name": moves.columns.to_numpy(), "importance": rise}
            yield "importance", contest.table(model, columns)


def outturn_table(panels: Panels, target: str, horizon: int) -> pd.DataFrame:
    """The target's whole history on the reported scale, as the newest vintage has it."""
    settings = panels.study.targets[target]
    actual = panels.series(len(panels.vintages) - 1, settings.series)
    if settings.report == "fitted":
        frequency = panels.study.data.frequency
        actual = targets.realised(actual, settings, horizon, panels.lag(target), frequency)
    columns = {"period": panels.index.astype(str), "actual": actual}
    return pd.DataFrame({"target": target, "horizon": horizon} | columns).dropna()
