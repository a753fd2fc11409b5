"""Small made-up results with every table of a forecast study, whose identities hold."""

import itertools

import numpy as np
import pandas as pd

from macrolens.tasks.files import write_json
from macrolens.tasks.results.tables import Results

K = ["target", "model", "horizon", "window"]
EPISODES = [
    {"name": "Dot-com bust", "start": "2001-01", "end": "2002-12"},
    {"name": "Financial crisis", "start": "2007-10", "end": "2009-06"},
]
LEVELS = {0.5: 0.7, 0.8: 1.3, 0.9: 1.7}
SCALE = 4.0


def make_results(
    folder,
    *,
    targets=("inflation",),
    members=("ar", "ridge", "random_forest"),
    horizons=(1, 2),
    windows=("expanding",),
    origins=12,
    periods=100,
    frequency="Q",
    series=("OIL", "HOUST", "UNRATE"),
    only=None,
    edit=None,
    **meta,
):
    """Writes results in `folder`. `only` names the tables to keep; `edit` may alter them first."""
    rng = np.random.default_rng(0)
    index = pd.period_range(end="2020-06", periods=periods, freq=frequency)
    parts = {}

    def add(table, **columns):
        scalar = all(np.isscalar(value) for value in columns.values())
        parts.setdefault(table, []).append(pd.DataFrame(columns, index=[0] if scalar else None))

    for target in targets:
        y = 0.6 + np.convolve(rng.normal(0, 0.2, periods), 0.7 ** np.arange(8))[:periods]
        for horizon in horizons:
            add(
                "outturns",
                target=target,
                horizon=horizon,
                period=index.astype(str),
                actual=SCALE * y,
            )
            for window in windows:
                key = {"target": target, "horizon": horizon, "window": window}
                _backtest(add, rng, key, members, index, y, origins, series)
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    tables |= _from_forecasts(tables["forecasts"], members[0], rng)
    if edit:
        edit(tables)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        if only is None or name in only:
            table.to_parquet(folder / f"{name}.parquet", index=False, row_group_size=100_000)
    described = {
        "name": "demo",
        "kind": "forecast",
        "title": "Quarterly outlook",
        "description": "A made-up study.",
        "frequency": frequency,
        "benchmark": members[0],
        "window": windows[0],
        "rule": "ewa",
        "members": list(members),
        "targets": {
            name: {
                "label": name.replace("_", " "),
                "unit": "annualised per cent",
                "fitted_unit": "per cent",
            }
            for name in targets
        },
        "horizons": list(horizons),
        "data": [
            {"dataset": "made_up", "vintage": "2020-08", "fingerprint": "ab" * 32}
            | {"last_period": str(index[-1]), "sources": ["made_up.csv"]}
        ],
        "code": {"version": "0.1.0", "fingerprint": "cd" * 32},
        "settings": {"seed": 0},
        "caveats": [],
        "warnings": [],
        "episodes": EPISODES,
        "recessions": [
            {"start": "2001-04", "end": "2001-11"},
            {"start": "2008-01", "end": "2009-06"},
        ],
        "series": {
            name: {"group": "Prices", "description": "A series" if name == "OIL" else None}
            for name in series
        },
        "published": [],
    }
    write_json(folder / "study.json", described | meta)
    return Results(folder)


def _backtest(add, rng, key, members, index, y, origins, series):
    names = index.astype(str).to_numpy()
    at = np.arange(len(y) - origins, len(y))
    known = np.arange(len(y)) <= (at - (at - at[0]) % 4)[:, None]  # refitted every fourth origin
    weights = {}
    for model in members:
        raw = known * (rng.gamma(0.6, size=known.shape) - 0.1)
        weights[model] = raw / raw.sum(axis=1, keepdims=True)
    mix = rng.dirichlet(np.full(len(members), 20), size=origins)
    weights["combined"] = sum(mix[:, [i]] * weights[model] for i, model in enumerate(members))
    for i, model in enumerate(members):
        add("combination", **key, origin=names[at], rule="combined", model=model, weight=mix[:, i])
    add(
        "regret",
        **key,
        rule="combined",
        loss=1.2,
        best_expert=members[1],
        best_expert_loss=1.1,
        best_mix_loss=1.0,
        regret_expert=0.1,
        regret_mix=0.2,
    )
    row, column = np.nonzero(known)
    ahead = (index[at] + key["horizon"]).astype(str)
    actual = pd.Series(SCALE * y, index=names).reindex(ahead).to_numpy()
    means = known @ y / known.sum(axis=1)
    for model, w in weights.items():
        each = key | {"model": model}
        add(
            "weights",
            **each,
            origin=names[at][row],
            train_period=names[column],
            weight=w[known],
            outcome=y[column],
        )
        add(
            "forecasts",
            **each,
            origin=names[at],
            period=ahead,
            forecast=SCALE * w @ y,
            actual=actual,
            fitted=w @ y,
            scale=SCALE,
            added=0.0,
            unexplained=0.0,
            trained_to=names[known.sum(axis=1) - 1],
        )
        add(
            "diagnostics",
            **each,
            origin=names[at],
            concentration=rng.uniform(0.2, 0.3, origins),
            short_position=np.minimum(w, 0).sum(axis=1),
            leverage=1.0,
            turnover=rng.uniform(size=origins),
        )
        for episode in EPISODES:
            inside = (index.end_time >= episode["start"]) & (index.start_time <= episode["end"])
            moved = (w * (y - means[:, None]))[:, inside].sum(axis=1)
            add(
                "episodes",
                **each,
                origin=names[at],
                episode=episode["name"],
                weight=w[:, inside].sum(axis=1),
                contribution=moved,
            )
        _explain(
            add, rng, each, names[known[-1]], names[-1], w[-1][known[-1]], y[known[-1]], series
        )


def _explain(add, rng, key, trained, origin, w, y, series):
    path = y.mean() + np.cumsum(w * (y - y.mean()))
    add(
        "bands",
        **key,
        origin=origin,
        train_period=trained,
        lower=w - 0.005,
        upper=w + 0.005,
        path_lower=path - 0.01,
        path_upper=path + 0.01,
    )
    named = [*(("series", name) for name in series), ("group", "Prices"), ("group", "Housing")]
    for rank, (by, name) in enumerate(named, 1):
        value = np.cumsum(rng.normal(size=len(y)))
        effect = (np.tanh(value[-1] / 3) - np.tanh(value / 3)) / 10**rank
        each = key | {"by": by, "name": name}
        shown = value if by == "series" else np.nan
        add("effects", **each, origin=origin, train_period=trained, value=shown, effect=effect)
        add(
            "effect_summary",
            **each,
            origin=origin,
            mean_effect=effect.mean(),
            mean_absolute=np.abs(effect).mean(),
            recent_effect=effect[-12:].mean(),
            recent_absolute=np.abs(effect[-12:]).mean(),
        )
        add("importance", **each, importance=0.3 / rank)


def _from_forecasts(forecasts, benchmark, rng):
    scored = forecasts.dropna(subset="actual")
    scores = (
        scored.assign(error=scored["forecast"] - scored["actual"])
        .groupby(K, sort=False)
        .agg(
            span=("period", lambda period: f"{period.min()}-{period.max()}"),
            n=("error", "size"),
            rmse=("error", lambda error: np.sqrt((error**2).mean())),
            mae=("error", lambda error: error.abs().mean()),
            bias=("error", "mean"),
        )
        .reset_index()
    )
    same = ["target", "horizon", "window"]
    base = scores[same].merge(scores[scores["model"] == benchmark], how="left")
    scores = scores.assign(
        relative_rmse=scores["rmse"] / base["rmse"],
        relative_mae=scores["mae"] / base["mae"],
        correlation=0.3,
    )
    levels = pd.DataFrame({"level": list(LEVELS), "half": list(LEVELS.values())})
    intervals = forecasts.merge(levels, how="cross").eval(
        "lower = forecast - half\nupper = forecast + half"
    )
    hits = intervals.dropna(subset="actual").eval("hit = lower <= actual <= upper")
    pairs = []
    for (*key, span), rows in scores.groupby([*same, "span"]):
        for one, other in itertools.permutations(rows.itertuples(), 2):
            pairs.append((*key, span, one.model, other.model, 20 * (one.rmse - other.rmse), 0.3))
    last = forecasts[forecasts["origin"] == forecasts["origin"].max()]
    parts = {"new_data": 0.3, "revised_data": -0.05, "reestimation": 0.0, "combination": 0.05}
    return {
        "scores": scores,
        "intervals": intervals[[*K, "origin", "period", "level", "lower", "upper"]],
        "coverage": hits.groupby([*K, "level"])["hit"].agg(n="size", coverage="mean").reset_index(),
        "comparisons": pd.DataFrame(
            pairs, columns=[*same, "span", "model", "against", "statistic", "p_value"]
        ),
        "confidence_set": scores[[*same, "span", "model"]]
        .assign(p_value=rng.uniform(size=len(scores)))
        .eval("included = p_value > 0.1"),
        "revisions": last[[*K, "origin", "period", "forecast"]].assign(
            previous_origin=sorted(set(forecasts["origin"]))[-2],
            previous=last["forecast"] - 0.3,
            **parts,
        ),
    }
