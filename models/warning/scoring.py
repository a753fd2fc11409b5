"""The track record of a backtest, for each sample of countries and for each country alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from macrolens.models.aggregation import hindsight
from macrolens.models.data import timing
from macrolens.models.evaluation import classification
from macrolens.models.settings import COMBINED
from macrolens.models.warning.design import Scored
from macrolens.models.warning.engine import Backtest

DRAWS = 1000
LEVEL = 0.9


def scores(run: Backtest) -> Iterator[tuple[str, pd.DataFrame]]:
    design = run.design
    shown = [name for name in (COMBINED, "uniform", design.benchmark) if name in run.probabilities]
    thresholds = {model: real_time_thresholds(run, model) for model in shown}
    for model, threshold in thresholds.items():
        given = np.isfinite(run.probabilities[model]).any(axis=1)
        columns = {"period": run.panel.periods.astype(str)[given], "threshold": threshold[given]}
        yield "thresholds", pd.DataFrame({"protocol": run.protocol, "model": model} | columns)
    for name, sample in _samples(run).items():
        scored = _scored(run, sample)
        if not scored.any():
            continue
        tables = [("warning_scores", _skill(run, scored))]
        if name in design.samples:
            tables += [("warning_regret", _regret(run, scored))]
            for model in shown:
                tables += _signalling(run, scored, model, thresholds[model])
        for table, rows in tables:
            rows.insert(0, "sample", name)
            rows.insert(0, "protocol", run.protocol)
            yield table, rows


def real_time_thresholds(run: Backtest, model: str) -> np.ndarray:
    """Per origin, the threshold that had cost least on the labels settled by then."""
    learners = len(run.design.countries)
    probability, labels = run.probabilities[model][:, :learners], run.labels[:, :learners]
    known = np.isfinite(probability + labels)
    period, probability, labels = np.nonzero(known)[0], probability[known], labels[known]
    settled = [timing.last_known(origin, run.chronology.delay) for origin in range(len(known))]
    return np.array(
        [
            classification.cheapest_threshold(probability[:end], labels[:end], run.design.miss_cost)
            for end in np.searchsorted(period, settled, "right")
        ]
    )


def _samples(run: Backtest) -> dict[str, Scored]:
    """A country is scored alone over the periods of the first sample that holds it."""
    samples, countries = dict(run.design.samples), run.design.countries
    for sample in run.design.samples.values():
        for country in (sample.countries or countries) if len(countries) > 1 else ():
            samples.setdefault(country, sample.model_copy(update={"countries": [country]}))
    return samples


def _scored(run: Backtest, sample: Scored) -> np.ndarray:
    """The labelled cells where both `combined` and the benchmark give a probability."""
    design, periods = run.design, run.panel.periods.astype(str)
    countries = set(sample.countries or design.countries) & set(design.countries)
    during = (periods >= (sample.first or periods[0])) & (periods <= (sample.last or periods[-1]))
    benchmark = run.probabilities.get(design.benchmark, np.nan)
    scored = np.isfinite(run.labels + run.probabilities[COMBINED])
    if np.isfinite(benchmark).any():
        scored &= np.isfinite(benchmark)
    return scored & np.outer(during, np.isin(run.panel.countries, list(countries)))


def _skill(run: Backtest, scored: np.ndarray) -> pd.DataFrame:
    """`gain` is the AUROC less the benchmark's, on the same rows and in the same draws."""
    rows = np.nonzero(scored)[0]
    period, labels = rows - rows[0], run.labels[scored]
    # A block as long as the pre-crisis window keeps overlapping labels together.
    counts = classification.block_counts(period[-1] + 1, run.design.lead, DRAWS, run.design.seed)

    def skill(model: str, awake: np.ndarray) -> tuple[float, np.ndarray]:
        if (
            model not in run.probabilities
            or np.isnan(run.probabilities[model][scored][awake]).any()
        ):
            return np.nan, np.full(DRAWS, np.nan)
        pair = run.probabilities[model][scored][awake], labels[awake]
        return classification.auroc(*pair), classification.auroc_draws(*pair, period[awake], counts)

    whole = skill(run.design.benchmark, np.ones(len(labels), bool))
    table = []
    for model, probability in run.probabilities.items():
        awake = np.isfinite(probability[scored])
        if not awake.any():
            continue
        auroc, draws = skill(model, awake)
        against, its_draws = whole if awake.all() else skill(run.design.benchmark, awake)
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
            )
        )
    bounded = [f"{name}{end}" for name in ("auroc", "gain") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(table, columns=["model", "span", "n", "positives", "rmse", *bounded])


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
    signal, cost = probability >= thresholds[np.nonzero(scored)[0]], run.design.miss_cost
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
