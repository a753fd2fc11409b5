"""The MLflow runs of a forecast study: one per target, model, horizon and window."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from macrolens.models.backtest.backtest import Backtest
from macrolens.models.backtest.forecast_set import Key
from macrolens.models.evaluation.scores import FIGURES
from macrolens.models.settings import COMBINED
from macrolens.tasks.csv_text import frame_csv
from macrolens.tasks.forecast.summary import headline_window
from macrolens.tasks.pipeline.job_store import CachedJobs
from macrolens.tasks.report.charts.frames import SERIES, among, where
from macrolens.tasks.report.charts.standard import weights_svg
from macrolens.tasks.report.forecast.batch import quarter_of
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.forecast.weights import weight_rows
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking.run import MlflowRun, Ranking, steps

Keyed = dict[str, dict[tuple, pd.DataFrame]]  # table → key → rows


def runs(backtest: Backtest, results: Results, store: CachedJobs) -> Iterator[MlflowRun]:
    tables = {
        name: results.rows(name) for name in ("forecasts", "failures", "scores", "diagnostics")
    }
    if (horizons := backtest.study.mlflow_horizons) is not None:
        # A backcast, or a study cut down to other horizons, still gets its runs.
        logged = [*horizons, 0, -1, min(backtest.study.horizons)]
        tables = {k: v[v["horizon"].isin(logged)] if len(v) else v for k, v in tables.items()}
    keyed: Keyed = {
        name: dict(iter(table.groupby(list(Key._fields), sort=False)))
        for name, table in tables.items()
        if len(table)
    }
    keyed["weights"] = dict(_latest_weights(results, tables["diagnostics"]))
    found = dict.fromkeys([*keyed["forecasts"], *keyed.get("failures", ())])
    keys = [Key(target, model, int(horizon), window) for target, model, horizon, window in found]
    # MLflow lists the newest run first, so the headline forecasts go in last.
    for key in sorted(keys, key=lambda key: not _is_headline(key, results))[::-1]:
        own = {name: rows[key] for name, rows in keyed.items() if key in rows}
        yield _run(key, backtest, own, store, results)


def _latest_weights(
    results: Results, diagnostics: pd.DataFrame
) -> Iterator[tuple[Key, pd.DataFrame]]:
    """The rows that add up to each run's last forecast with weights."""
    for name in diagnostics["target"].unique() if len(diagnostics) else ():
        target = Target(results, name)
        latest = where(diagnostics, target=name).drop_duplicates(SERIES, keep="last")
        weights = weight_rows(target, among(target.table("forecasts"), latest))
        for (model, horizon, window, origin), rows in weights.items():
            yield Key(name, model, horizon, window), rows.assign(origin=origin)


def _is_headline(key: Key, results: Results) -> bool:
    return key.model == COMBINED and key.window == headline_window(results.meta, key.target)


def _registered_as(key: Key, meta: dict[str, Any]) -> str | None:
    """The members of `combined`, in the headline window."""
    if key.model in meta["members"] and key.window == headline_window(meta, key.target):
        return f"{meta['name']}.{key.target}.h{key.horizon}.{key.model}"
    return None


def _run(
    key: Key,
    backtest: Backtest,
    tables: dict[str, pd.DataFrame],
    store: CachedJobs,
    results: Results,
) -> MlflowRun:
    study, target = backtest.study, results.meta["targets"][key.target]
    final = backtest.final_model(key, store) if key.model in study.models else None
    params = key._asdict() | study.windows[key.window].model_dump(exclude_none=True)
    if key.model in study.models:
        params |= study.settings_of(key.model)
        params |= {f"features.{k}": v for k, v in study.features_of(key.model) if v is not None}
    params |= {f"tuned.{name}": value for name, value in (final.tuned if final else {}).items()}
    metrics = (final.summary if final else {}) | {"failed_origins": len(tables.get("failures", ()))}
    if "scores" in tables:
        metrics |= tables["scores"].iloc[0][["n", *FIGURES]].to_dict()
    description = f"{target['label']} ({target['unit']}), {key.horizon} ahead, by {key.model}."
    series, artifacts = {}, {}
    if "forecasts" in tables:
        forecasts = tables["forecasts"]
        origins = steps(forecasts["origin"])
        series["forecast"] = dict(zip(origins, forecasts["forecast"], strict=True))
        series["error"] = dict(
            zip(origins, forecasts["forecast"] - forecasts["actual"], strict=True)
        )
        last = forecasts.iloc[-1]
        description += (
            f" From {last['origin']}, it forecasts {last['forecast']:.2f} for {last['period']}."
        )
        artifacts["forecasts.csv"] = frame_csv(forecasts)
    if "diagnostics" in tables:
        latest = tables["diagnostics"].iloc[-1]
        metrics |= latest[["concentration", "short_position", "leverage"]].to_dict()
        metrics["turnover"] = tables["diagnostics"]["turnover"].sum()
        weights = tables["weights"][["train_period", "origin", "weight", "outcome"]]
        artifacts["weights.csv"] = frame_csv(weights)
        # A chart of our own takes 0.3 s, so MLflow draws the others, from a metric.
        if _is_headline(key, results):
            artifacts["weights.svg"] = weights_svg(results, *key, latest["origin"])
        elif key.window == headline_window(results.meta, key.target):
            weights = weights[weights["train_period"].str.match(r"\d")]
            periods = weights["train_period"]
            if study.data.nowcast:  # a third of the rows, and as the briefing draws them
                periods = periods.map(quarter_of)
            series["weight"] = weights["weight"].groupby(steps(periods)).sum().to_dict()
    if final:
        artifacts["model_input.csv"] = frame_csv(final.example)
    model = store.path(final.job, final.file) if final else None
    information = store.path(final.job, final.information) if final and final.information else None
    return MlflowRun(
        name=f"{key.target} · {key.model} · h{key.horizon} · {key.window}",
        description=description,
        tags=key._asdict() | {"headline": str(_is_headline(key, results)).lower()},
        params=params,
        metrics=metrics,
        series=series,
        artifacts=artifacts,
        model=model,
        information=information,
        registered_as=_registered_as(key, results.meta),
        ranked_by=Ranking(("relative_rmse", "rmse"), True) if _is_headline(key, results) else None,
        link=(_label(key, results), "weights.svg") if _is_headline(key, results) else None,
    )


def _label(key: Key, results: Results) -> str:
    return f"{results.meta['targets'][key.target]['label']}, {key.horizon} ahead"
