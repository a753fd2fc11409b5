"""An estimator's fits and monthly forecasts, as a unit of work."""

import pickle
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.errors import MacrolensError
from macrolens.models.nowcast.estimator import Estimator, Quantity, QuarterlyPath
from macrolens.models.nowcast.seasonal import SeasonallyAdjusted
from macrolens.models.outlook.releases import MonthlyData
from macrolens.models.work import MACHINE_FAULTS, reason

TOLERANCE = 1e-6


@dataclass(frozen=True)
class EstimatorSpecification:
    """An estimator as a study configures it. Classes are named, and load only in the worker."""

    estimator: str
    settings: dict[str, Any]
    targets: Mapping[str, Quantity]
    horizon: int
    forecaster: str | None = None  # the one-target forecaster behind an adapter
    modules: tuple[str, ...] = ()  # any other code that it runs
    seasonal: tuple[str, ...] | None = ()  # the series to adjust; None has each fit test them all

    def fit(self, month: MonthlyData) -> Estimator:
        behind = [resolve_name(self.forecaster)] if self.forecaster else []
        estimator = resolve_name(self.estimator)(*behind, **self.settings)
        if self.seasonal != ():
            estimator = SeasonallyAdjusted(estimator, self.seasonal)
        return estimator.fit(month.information, self.targets, self.horizon)


class PathResult(NamedTuple):
    """One target's forecasts as of one month. Periods are given by their ordinals."""

    first: int  # quarter
    forecast: np.ndarray
    trained_to: int  # at the frequency of the target's history
    leverage: np.ndarray | None


class PathWeights(NamedTuple):
    first: int  # period of the target's history
    values: np.ndarray  # quarters × periods


@dataclass(frozen=True)
class EstimatorJob:
    """Each block of months is served by one fit, which is made as of its first month."""

    label: str
    specification: EstimatorSpecification
    blocks: tuple[tuple[MonthlyData, ...], ...]
    fit_seconds: float
    digests: tuple[str, ...]  # of each month's information set
    # The months whose fitted estimators are kept, to spare a later stage from making them again.
    keep: frozenset[pd.Period] = field(default=frozenset(), compare=False)

    @property
    def cost(self) -> float:
        return self.fit_seconds * len(self.blocks)

    @property
    def modules(self) -> list[str]:
        named = [self.specification.estimator, self.specification.forecaster]
        classes = [each.rpartition(".")[0] for each in named if each]
        return [__name__, *classes, *self.specification.modules]

    @property
    def identity(self) -> str:
        return repr((self.specification, list(map(len, self.blocks)), self.digests))

    def block_of(self, as_of: pd.Period) -> tuple[MonthlyData, ...]:
        return next(each for each in self.blocks if each[0].as_of <= as_of <= each[-1].as_of)

    def run(self) -> dict[str, Any]:
        """Sections are by month and target. Weights are split by month of the quarter, 0 to 2."""
        start = time.process_time()
        result: dict[str, Any] = {name: {} for name in ("paths", "failed", "chosen", "files")}
        result |= {f"weights {each}": {} for each in range(3)}
        for block in self.blocks:
            try:
                estimator = self.specification.fit(block[0])
                # Before it forecasts, so that the file is the same however many months it serves.
                kept = any(each.as_of in self.keep for each in block)
                fitted = pickle.dumps(estimator, protocol=5) if kept else None
                paths = estimator.forecast_many([each.information for each in block])
                for month, by_target in zip(block, paths, strict=True):
                    _add(result, month.as_of, by_target)
            except MACHINE_FAULTS:
                raise
            except Exception as error:
                result["failed"] |= dict.fromkeys((each.as_of for each in block), reason(error))
                continue
            result["chosen"][block[0].as_of] = estimator.describe()
            if fitted:
                result["files"][estimator_file(block[0].as_of)] = fitted
                information = pickle.dumps(block[-1].information, protocol=5)
                result["files"][information_file(block[-1].as_of)] = information
        failures = list(dict.fromkeys(result["failed"].values()))
        return result | {"failures": failures, "seconds": time.process_time() - start}


@dataclass(frozen=True)
class FittedEstimator:
    """The estimator behind a month's forecasts. One that its job did not keep is fitted again."""

    specification: EstimatorSpecification
    month: MonthlyData  # of the fit
    digest: str
    modules: list[str]
    kept: Callable[[], bytes] | None

    @property
    def identity(self) -> str:
        return repr((self.specification, self.digest))

    def load(self) -> Estimator:
        if self.kept is None:
            return self.specification.fit(self.month)
        return pickle.loads(self.kept())


def information_file(as_of: pd.Period) -> str:
    return f"{as_of}-information.pkl"


def estimator_file(fitted_as_of: pd.Period) -> str:
    return f"{fitted_as_of}.pkl"


def _add(result: dict[str, Any], as_of: pd.Period, paths: Mapping[str, QuarterlyPath]) -> None:
    for target, path in paths.items():
        forecast, weights, history = path.forecast.to_numpy(), path.weights, path.history
        if not len(forecast):
            continue
        if not np.isfinite(forecast).all():
            raise MacrolensError(f"The forecast of {target} as of {as_of} is not a finite number.")
        leverage = path.leverage
        if weights is not None:
            # No forecast leaves the engine unless its weights reproduce it.
            gap = np.abs(weights @ history.to_numpy() - forecast)
            if not (gap <= TOLERANCE * np.maximum(1, np.abs(forecast))).all():
                raise MacrolensError(f"The weights miss the model's forecast by {gap.max():.1e}.")
            unused = int(weights.any(axis=0).argmax())
            kept = PathWeights(int(history.index.asi8[unused]), weights[:, unused:])
            result[f"weights {as_of.ordinal % 3}"][as_of, target] = kept
            leverage = weights.sum(axis=1) if leverage is None else leverage
        trained_to = path.trained_to.asfreq(history.index.freq, "end").ordinal
        first = int(path.forecast.index.asi8[0])
        result["paths"][as_of, target] = PathResult(first, forecast, trained_to, leverage)
