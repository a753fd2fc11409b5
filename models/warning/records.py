"""A backtest as long tables: its probabilities, and the reasons for each."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from macrolens.models.data.columns import series_of
from macrolens.models.settings import COMBINED
from macrolens.models.warning.calibration import Calibration
from macrolens.models.warning.engine import Backtest
from macrolens.models.warning.settings import BASE_RATE

BASELINE = "(baseline)"  # the probability with every indicator at its training median
UNEXPLAINED = "(unexplained)"  # the part that comes from outside experts


def records(run: Backtest) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from expert_records(run)
    yield from combined_records(run)


def expert_records(run: Backtest) -> Iterator[tuple[str, pd.DataFrame]]:
    """What explains each expert, however they are combined."""
    yield from (("analogues", table) for table in _analogues(run))
    yield from (("selected", table) for table in _selected(run))


def combined_records(run: Backtest) -> Iterator[tuple[str, pd.DataFrame]]:
    for model, probability in run.probabilities.items():
        given = np.isfinite(probability)
        columns = {"label": run.labels[given], "in_crisis": run.chronology.in_crisis[given]}
        yield (
            "probabilities",
            cells(run, given, model=model, probability=probability[given], **columns),
        )
    yield from (("expert_weights", table) for table in _expert_weights(run))
    yield from (("drivers", table) for table in _drivers(run))
    yield "indicator_counts", _indicator_counts(run)
    if run.calibration:
        given = np.isfinite(run.calibration.probability)
        columns = {name: getattr(run.calibration, name)[given] for name in ("lower", "upper")}
        yield "probability_intervals", cells(run, given, **columns)


def cells(run: Backtest, where: np.ndarray, **columns: object) -> pd.DataFrame:
    """A row for each period and country in the mask `where`."""
    period, country = np.nonzero(where)
    return _at(run, period, country, **columns)


def _at(run: Backtest, period: np.ndarray, country: np.ndarray, **columns: object) -> pd.DataFrame:
    keys = {
        "protocol": run.protocol,
        "country": np.array(run.panel.countries)[country],
        "period": run.panel.periods.astype(str)[period],
    }
    return pd.DataFrame(keys | columns)


def _expert_weights(run: Backtest) -> Iterator[pd.DataFrame]:
    """The contributions of a period add up to the probability of `combined`."""
    for position, expert in enumerate(run.members):
        probability = run.probabilities[expert]
        awake = np.isfinite(probability)
        weight = run.combination.weights[:, :, position][awake]
        yield cells(
            run, awake, model=expert, weight=weight, contribution=weight * probability[awake]
        )
    if run.calibration:
        weight, contribution = _base_rate(run, run.calibration)
        given = np.isfinite(run.calibration.probability)
        columns = {"weight": weight[given], "contribution": contribution[given]}
        yield cells(run, given, model=BASE_RATE, **columns)


def _base_rate(run: Backtest, calibration: Calibration) -> tuple[np.ndarray, np.ndarray]:
    """Its weight in a calibrated probability, and its contribution."""
    weight = 1 - calibration.share
    return weight, weight * (run.study.protocols[run.protocol].base_rate or 0)


def _drivers(run: Backtest) -> Iterator[pd.DataFrame]:
    """So do the effects of the indicators, with the baseline and the unexplained part."""
    parts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(run.labels.shape))
    for position, expert in enumerate(run.members):
        advice = run.advice[expert]
        awake = np.isfinite(advice.probability)
        weight, probability = run.combination.weights[awake, position], advice.probability[awake]
        if advice.effects is None:
            parts[UNEXPLAINED][awake] += weight * probability
            continue
        parts[BASELINE][awake] += weight * (probability - advice.effects.sum(axis=1))
        for feature, effect in zip(advice.features, advice.effects.T, strict=True):
            parts[series_of(feature)][awake] += weight * effect
    if run.calibration:
        parts[BASELINE] += _base_rate(run, run.calibration)[1]
    for name, effect in parts.items():
        given = np.isfinite(run.probabilities[COMBINED]) & (effect != 0)
        yield cells(run, given, indicator=name, effect=effect[given])


def _analogues(run: Backtest) -> Iterator[pd.DataFrame]:
    for expert, advice in run.advice.items():
        if advice.analogues:
            found = np.vstack(advice.analogues)
            found = found[np.isfinite(run.probabilities[expert][*found[:, :2].astype(int).T])]
            period, country, past_period, past_country = found[:, :4].astype(int).T
            past, labels = run.panel, run.labels
            if run.history and run.learns_from_history(expert):
                past = run.history.panel
                labels = run.history.chronology.labels(run.study.protocols[run.protocol])
            yield _at(
                run,
                period,
                country,
                model=expert,
                past_country=np.array(past.countries)[past_country],
                past_period=past.periods.astype(str)[past_period],
                weight=found[:, 4],
                past_label=labels[past_period, past_country],
            )


def _selected(run: Backtest) -> Iterator[pd.DataFrame]:
    """The features that each expert chose, at the period of each refit."""
    for expert, advice in run.advice.items():
        if advice.selected:
            period, country, feature = map(np.array, zip(*advice.selected, strict=True))
            yield _at(run, period, country, model=expert, feature=feature)


def _indicator_counts(run: Backtest) -> pd.DataFrame:
    """How many of the indicators that `combined` may use were available."""
    available, indicators = run.indicator_counts()
    given = np.isfinite(run.probabilities[COMBINED])
    return cells(run, given, available=available[given], indicators=indicators)
