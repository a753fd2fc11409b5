"""The MLflow runs of a forecast study: one per target, model, horizon and window."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet
from macrolens.models.backtest.plan import Key
from macrolens.models.evaluation.scores import FIGURES
from macrolens.models.settings import COMBINED
from macrolens.tasks.report.charts.standard import weights_svg
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking.entries import Entry
from macrolens.tasks.tracking.sketch import sketch

_TABLES = ("forecasts", "scores", "diagnostics")


class FinalModel(NamedTuple):
    pickle: Path
    example: pd.DataFrame  # a row of its input


def entries(
    contests: Sequence[ForecastSet],
    final_model: Callable[[Key], FinalModel | None],
    results: Results,
) -> Iterator[Entry]:
    keyed = {
        name: dict(iter(results.table(name).groupby(list(Key._fields))))
        for name in _TABLES
        if results.has(name)
    }
    keys = [(Key(c.target, model, c.horizon, c.window), c) for c in contests for model in c.tracks]
    # MLflow lists the newest run first, so the headline forecasts go in last.
    for key, contest in sorted(keys, key=lambda pair: not _is_headline(pair[0], results))[::-1]:
        tables = {name: rows[key] for name, rows in keyed.items() if key in rows}
        yield _entry(key, contest, tables, final_model(key), results)


def _is_headline(key: Key, results: Results) -> bool:
    return key.model == COMBINED and key.window == results.meta["window"]


def _entry(
    key: Key,
    contest: ForecastSet,
    tables: dict[str, pd.DataFrame],
    final: FinalModel | None,
    results: Results,
) -> Entry:
    study, track, target = (
        contest.plan.study,
        contest.tracks[key.model],
        results.meta["targets"][key.target],
    )
    params = key._asdict() | study.windows[key.window].model_dump(exclude_none=True)
    if key.model in study.models:
        params |= study.settings_of(key.model)
        params |= {f"features.{k}": v for k, v in study.features_of(key.model) if v is not None}
    params |= {f"tuned.{name}": value for name, value in track.about.get("tuned", {}).items()}
    metrics = track.about.get("summary", {}) | {"failed_origins": len(track.failures)}
    if "scores" in tables:
        metrics |= tables["scores"].iloc[0][["n", *FIGURES]].to_dict()
    description = f"{target['label']} ({target['unit']}), {key.horizon} ahead, by {key.model}."
    series, artifacts = {}, {}
    if "forecasts" in tables:
        forecasts = tables["forecasts"]
        # A step is the origin in digits: 20241 is 2024Q1.
        steps = forecasts["origin"].str.replace(r"\D", "", regex=True).astype(int)
        series["forecast"] = dict(zip(steps, forecasts["forecast"], strict=True))
        series["error"] = dict(zip(steps, forecasts["forecast"] - forecasts["actual"], strict=True))
        last = forecasts.iloc[-1]
        description += (
            f" From {last['origin']}, it forecasts {last['forecast']:.2f} for {last['period']}."
        )
        artifacts["forecasts.csv"] = forecasts.to_csv(index=False)
    if "diagnostics" in tables:
        latest = tables["diagnostics"].iloc[-1]
        metrics |= latest[["concentration", "short_position", "leverage"]].to_dict()
        metrics["turnover"] = tables["diagnostics"]["turnover"].sum()
        artifacts |= _weights(key, contest, latest["origin"], results)
    if final:
        artifacts["model_input.csv"] = final.example.to_csv(index=False)
    return Entry(
        name=f"{key.target} · {key.model} · h{key.horizon} · {key.window}",
        description=description,
        tags=key._asdict() | {"headline": str(_is_headline(key, results)).lower()},
        params=params,
        metrics=metrics,
        series=series,
        artifacts=dict(artifacts),
        model=final.pickle if final else None,
        link=(_label(key, results), "weights.svg") if _is_headline(key, results) else None,
    )


def _weights(key: Key, contest: ForecastSet, origin: str, results: Results) -> dict[str, str]:
    panels = contest.plan.panels
    row = np.searchsorted(contest.origins, panels.position(origin))
    columns = {"weight": contest.tracks[key.model].weights[row], "outcome": contest.outcomes[row]}
    table = pd.DataFrame({"origin": origin} | columns, panels.index.rename("train_period"))
    if _is_headline(key, results):
        chart = weights_svg(results, *key, origin)
    else:
        chart = sketch(f"{_label(key, results)} from {origin}, by {key.model}", table["weight"])
    return {"weights.csv": table.dropna().to_csv(), "weights.svg": chart}


def _label(key: Key, results: Results) -> str:
    return f"{results.meta['targets'][key.target]['label']}, {key.horizon} ahead"
