"""The track record of a backtest, for each sample of countries and for each country alone."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from macrolens.models.aggregation import hindsight
from macrolens.models.data import timing
from macrolens.models.evaluation import classification
from macrolens.models.settings import COMBINED
from macrolens.models.warning.calibration import LEVEL
from macrolens.models.warning.engine import Backtest
from macrolens.models.warning.settings import Scored

DRAWS = 1000


def scores(run: Backtest) -> Iterator[tuple[str, pd.DataFrame]]:
    study = run.study
    shown = [name for name in (COMBINED, "uniform", study.benchmark) if name in run.probabilities]
    thresholds = {model: real_time_thresholds(run, model) for model in shown}
    for model, threshold in thresholds.items():
        given = np.isfinite(run.probabilities[model]).any(axis=1)
        columns = {"period": run.panel.periods.astype(str)[given], "threshold": threshold[given]}
        yield "thresholds", pd.DataFrame({"protocol": run.protocol, "model": model} | columns)
    samples = {name: _scored(run, *sample) for name, sample in _samples(run).items()}
    anywhere = np.any(list(samples.values()), axis=0)
    for model in shown:
        rows = crisis_signals(run, anywhere, model, thresholds[model])
        yield from [("crisis_signals", rows)] if len(rows) else []
    for name, scored in samples.items():
        if not scored.any():
            continue
        tables = [("warning_scores", _skill(run, scored))]
        if name in study.samples:
            tables += [("warning_regret", _regret(run, scored))]
            for model in shown:
                tables += _signalling(run, scored, model, thresholds[model])
        for table, rows in tables:
            rows.insert(0, "sample", name)
            rows.insert(0, "protocol", run.protocol)
            yield table, rows


def real_time_thresholds(run: Backtest, model: str) -> np.ndarray:
    """Per origin, the threshold that had cost least on the labels settled by then."""
    learners = len(run.study.countries)
    probability, labels = run.probabilities[model][:, :learners], run.labels[:, :learners]
    known = np.isfinite(probability + labels)
    period, probability, labels = np.nonzero(known)[0], probability[known], labels[known]
    settled = [timing.last_known(origin, run.chronology.delay) for origin in range(len(known))]
    return np.array(
        [
            classification.cheapest_threshold(probability[:end], labels[:end], run.study.miss_cost)
            for end in np.searchsorted(period, settled, "right")
        ]
    )


def _samples(run: Backtest) -> dict[str, tuple[Scored, list[str]]]:
    """Each sample with its countries, then each country alone, as in its first sample."""
    own = run.study.countries
    others = list(run.panel.countries[len(own) :])
    samples = {
        name: (each, others if each.others else [c for c in each.countries or own if c in own])
        for name, each in run.study.samples.items()
    }
    for sample, countries in list(samples.values()):
        for country in countries if len(own) > 1 or sample.others else ():
            samples.setdefault(country, (sample, [country]))
    return samples


def _scored(run: Backtest, sample: Scored, countries: list[str]) -> np.ndarray:
    """The labelled cells where both `combined` and the benchmark give a probability."""
    study, periods = run.study, run.panel.periods.astype(str)
    during = (periods >= (sample.first or periods[0])) & (periods <= (sample.last or periods[-1]))
    benchmark = run.probabilities.get(study.benchmark, np.nan)
    scored = np.isfinite(run.labels + run.probabilities[COMBINED])
    if np.isfinite(benchmark).any():
        scored &= np.isfinite(benchmark)
    return scored & np.outer(during, np.isin(run.panel.countries, countries))


def _skill(run: Backtest, scored: np.ndarray) -> pd.DataFrame:
    """`gain` is the AUROC less the benchmark's, on the same rows and in the same draws.

    `brier_skill` is the share of the base rate's Brier score that a model saves. A protocol without
    a base rate is held to the frequency in the sample, which is the best constant in hindsight.
    """
    rows = np.nonzero(scored)[0]
    period, labels = rows - rows[0], run.labels[scored]
    # A block as long as the pre-crisis window keeps overlapping labels together.
    counts = classification.block_counts(period[-1] + 1, run.study.lead, DRAWS, run.study.seed)

    def skill(model: str, awake: np.ndarray) -> tuple[float, np.ndarray]:
        if (
            model not in run.probabilities
            or np.isnan(run.probabilities[model][scored][awake]).any()
        ):
            return np.nan, np.full(DRAWS, np.nan)
        pair = run.probabilities[model][scored][awake], labels[awake]
        return classification.auroc(*pair), classification.auroc_draws(*pair, period[awake], counts)

    constant = run.study.protocols[run.protocol].base_rate or labels.mean()
    whole = skill(run.study.benchmark, np.ones(len(labels), bool))
    table = []
    for model, probability in run.probabilities.items():
        awake = np.isfinite(probability[scored])
        if not awake.any():
            continue
        auroc, draws = skill(model, awake)
        against, its_draws = whole if awake.all() else skill(run.study.benchmark, awake)
        table.append(
            (
                model,
                f"{run.panel.periods[rows[0]]}-{run.panel.periods[rows[-1]]}",
                int(awake.sum()),
                int(labels[awake].sum()),
                classification.rmse(probability[scored][awake], labels[awake]),
                auroc,
                *classification.interval(draws, LEVEL),
                auroc - against,
                *classification.interval(draws - its_draws, LEVEL),
                *_brier(
                    probability[scored][awake], labels[awake], constant, counts[:, period[awake]]
                ),
            )
        )
    bounded = [f"{name}{end}" for name in ("auroc", "gain") for end in ("", "_lower", "_upper")]
    brier = ["brier", "base_rate_brier", "brier_skill", "brier_skill_lower", "brier_skill_upper"]
    return pd.DataFrame(
        table, columns=["model", "span", "n", "positives", "rmse", *bounded, *brier]
    )


def _brier(
    probability: np.ndarray, labels: np.ndarray, constant: float, taken: np.ndarray
) -> tuple[float, ...]:
    """Its score, the constant's, and its skill with an interval. `taken` is draws × rows."""
    errors = np.column_stack([probability - labels, constant - labels]) ** 2
    totals = np.vstack([errors.sum(axis=0), taken @ errors])
    skill = 1 - totals[:, 0] / np.where(totals[:, 1] > 0, totals[:, 1], np.nan)
    return *errors.mean(axis=0), skill[0], *classification.interval(skill[1:], LEVEL)


def _regret(run: Backtest, scored: np.ndarray) -> pd.DataFrame:
    """Against the best of all the experts, and their best convex mix, after the fact."""
    advice = np.column_stack([run.probabilities[name][scored] for name in run.advice])
    table = []
    for rule in (name for name in run.probabilities if name not in run.advice):
        found = hindsight(advice, run.labels[scored], run.probabilities[rule][scored])._asdict()
        del found["best_mix"]
        table.append(
            {"rule": rule} | found | {"best_expert": list(run.advice)[found["best_expert"]]}
        )
    return pd.DataFrame(table)


def _signalling(
    run: Backtest, scored: np.ndarray, model: str, thresholds: np.ndarray
) -> Iterator[tuple[str, pd.DataFrame]]:
    scored = scored & np.isfinite(run.probabilities[model])
    probability, labels = run.probabilities[model][scored], run.labels[scored]
    if len(np.unique(labels)) < 2:
        return
    yield "roc", classification.roc(probability, labels).assign(model=model)
    yield "calibration", classification.calibration(probability, labels).assign(model=model)
    signal, cost = probability >= thresholds[np.nonzero(scored)[0]], run.study.miss_cost
    misses, false_alarms = (~signal)[labels == 1], signal[labels == 0]
    row = {
        "model": model,
        "miss_cost": cost,
        "hit_rate": 1 - misses.mean(),
        "false_alarm_rate": false_alarms.mean(),
        # Below 1, the signals cost less than always or never warning.
        "relative_cost": (cost * misses.sum() + false_alarms.sum())
        / min(cost * len(misses), len(false_alarms)),
        "hindsight_threshold": classification.cheapest_threshold(probability, labels, cost),
    }
    yield "signals", pd.DataFrame([row])


def crisis_signals(
    run: Backtest, scored: np.ndarray, model: str, thresholds: np.ndarray
) -> pd.DataFrame:
    """A row for each crisis whose window was scored: the signals in it, and the false ones before.

    `lead_time` runs from the window's first signal to the start. `false_alarms` are the signals
    in calm periods since the country's previous start.
    """
    probability = run.probabilities[model]
    scored = scored & np.isfinite(probability)
    signal, table = scored & (probability >= thresholds[:, None]), []
    for column, country in enumerate(run.panel.countries):
        starts = np.flatnonzero(run.chronology.starts[:, column]).tolist()
        for previous, start in pairwise([0, *starts]):
            window = np.arange(max(start - run.study.lead, 0), start)
            window = window[scored[window, column] & ~run.chronology.in_crisis[window, column]]
            if not len(window):
                continue
            hits, since = window[signal[window, column]], (slice(previous, start), column)
            calm = scored[since] & (run.labels[since] == 0)
            table.append(
                {
                    "protocol": run.protocol,
                    "model": model,
                    "country": country,
                    "start": str(run.panel.periods[start]),
                    "periods": len(window),
                    "hits": len(hits),
                    "lead_time": float(start - hits[0]) if len(hits) else np.nan,
                    "peak": probability[window, column].max(),
                    "calm_periods": int(calm.sum()),
                    "false_alarms": int(signal[since][calm].sum()),
                }
            )
    return pd.DataFrame(table)
