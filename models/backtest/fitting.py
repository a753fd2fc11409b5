"""One model, fitted on one window, and its forecasts with their weights on past outcomes."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.results import Forecast
from macrolens.models.data import timing
from macrolens.models.data.codes import shift
from macrolens.models.data.design_matrix import Inputs, Preparation, build, trailing_means
from macrolens.models.data.features import Features
from macrolens.models.errors import InputError, MacrolensError
from macrolens.models.forecasters.base import Forecaster, MultiStepForecaster

FEWEST_ROWS = 8
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Specification:
    """A model as a study configures it."""

    forecaster: str  # its class, with the module
    features: Features
    settings: dict[str, Any] = field(default_factory=dict)
    recursive: bool = False
    gap_to_mean: int | None = None
    span: int = 1
    seed: int = 0

    @property
    def local(self) -> bool:
        """Whether it is a rule of thumb on the latest outcomes."""
        return getattr(resolve_name(self.forecaster), "local", False)

    @property
    def modules(self) -> list[str]:
        """The forecaster's module, and that of a user's own estimator."""
        named = [self.forecaster, self.settings.get("estimator", "")]
        return [each.rpartition(".")[0] for each in named if each]


class Design:
    """The design matrix of one model, on one vintage's inputs."""

    def __init__(self, specification: Specification, inputs: Inputs) -> None:
        self.specification, self.inputs = specification, inputs

    @cached_property
    def averaging(self) -> np.ndarray | None:
        periods = self.specification.gap_to_mean
        return trailing_means(self.inputs, periods) if periods else None

    @cached_property
    def trend(self) -> np.ndarray:
        """Per origin, the trailing mean that the model forecasts the gap to; else 0."""
        if self.averaging is None:
            return np.zeros(len(self.inputs.outcomes))
        # BLAS rounds a matrix's last rows differently, and a tree's splits can turn on that. With
        # padding, the means do not depend on where the data end.
        count = len(self.averaging)
        outcomes = np.pad(np.nan_to_num(self.inputs.outcomes), (0, -count % 32))
        return (np.pad(self.averaging, (0, -count % 32)) @ outcomes)[:count]

    @cached_property
    def X(self) -> pd.DataFrame:
        return build(self.inputs, self.specification.features, self.trend)

    @cached_property
    def has_history(self) -> np.ndarray:
        """Per origin, whether all the target's own lags are known."""
        return self.X.iloc[:, : self.specification.features.own_lags].notna().all(axis=1).to_numpy()

    @property
    def is_joint(self) -> bool:
        """Whether one fit can serve several steps."""
        kind = resolve_name(self.specification.forecaster)
        return self.specification.recursive or issubclass(kind, MultiStepForecaster)

    def forecaster(self, lead: int, tuned: dict[str, Any]) -> Any:
        kind = resolve_name(self.specification.forecaster)
        context = {
            "random_state": self.specification.seed,
            "gap": timing.overlap(lead, self.inputs.lag),
            "span": self.specification.span,
            "groups": self.inputs.groups,
        }
        accepted = inspect.signature(kind).parameters
        context = {name: value for name, value in context.items() if name in accepted}
        return kind(**context | self.specification.settings | tuned)

    def fit(self, refit: timing.Refit, steps: Sequence[int], tuned: dict[str, Any]) -> list["Fit"]:
        """A fit per step. Only a recursive or multi-step model takes several steps."""
        inputs, leads = self.inputs, self._leads(steps)
        rows = np.flatnonzero(self._known(refit, leads).any(axis=1))
        preparation = Preparation(self.specification.features).fit(self.X.iloc[rows])
        X = preparation.transform(self.X.iloc[rows])
        Y = (_ahead(inputs.outcomes, leads, refit) - self.trend[:, None])[rows]
        model = self.forecaster(max(leads), tuned)
        if isinstance(model, MultiStepForecaster):
            auxiliary = None
            if inputs.auxiliary is not None:
                later = max(inputs.auxiliary_lag - inputs.lag, 0)
                published = replace(refit, last_outcome=refit.last_outcome - later)
                auxiliary = pd.DataFrame(_ahead(inputs.auxiliary, leads, published)[rows], X.index)
            model.fit(X, pd.DataFrame(Y, X.index), auxiliary)
            models = [model.step(position) for position in range(len(leads))]
        else:
            models = [model.fit(X, pd.Series(Y[:, 0], X.index))]
        return self.fits_of(refit, steps, preparation, models, X)

    def fits_of(
        self,
        refit: timing.Refit,
        steps: Sequence[int],
        preparation: Preparation,
        models: Sequence[Forecaster],
        X: pd.DataFrame | None = None,
    ) -> list["Fit"]:
        """The same from fitted models, one per step. A recursive model serves every step."""
        leads = self._leads(steps)
        known = self._known(refit, leads)
        rows = np.flatnonzero(known.any(axis=1))
        X = preparation.transform(self.X.iloc[rows]) if X is None else X
        positions = [0] * len(steps) if self.specification.recursive else range(len(steps))
        return [
            Fit(self, preparation, models[each], step, leads[each], rows, known[rows, each], X)
            for step, each in zip(steps, positions, strict=True)
        ]

    def _leads(self, steps: Sequence[int]) -> list[int]:
        return [1 - self.inputs.lag] if self.specification.recursive else list(steps)

    def _known(self, refit: timing.Refit, leads: Sequence[int]) -> np.ndarray:
        """Origins × leads: whether the fit may learn from that row."""
        known = np.column_stack([refit.usable(self.inputs.outcomes, lead) for lead in leads])
        known &= self.has_history[:, None]
        if (count := known.sum(axis=0).min()) < FEWEST_ROWS:
            raise InputError(
                f"Only {count} outcomes are known to train on, and {FEWEST_ROWS} are needed. "
                "Start the window later, or use fewer lags."
            )
        return known

    def apply_rule(self, origin: int, first_outcome: int) -> tuple[Forecast, Forecaster]:
        """The forecast of a local model, which looks at the latest outcomes alone."""
        outcomes = self.inputs.outcomes
        periods = np.arange(max(first_outcome, 0), timing.last_known(origin, self.inputs.lag) + 1)
        periods = periods[np.isfinite(outcomes[periods])]
        if not len(periods):
            raise InputError("No outcome is known yet. Start the window later.")
        nothing = pd.DataFrame(np.zeros((len(periods), 1)))
        model = self.forecaster(1, {}).fit(nothing, pd.Series(outcomes[periods]))
        weights = np.full((1, len(outcomes)), np.nan)
        weights[:, periods], leverage = model.weights(nothing[-1:])
        return _exact(model.predict(nothing[-1:]), weights, outcomes, leverage, {}), model


@dataclass(frozen=True)
class Fit:
    design: Design
    preparation: Preparation
    model: Forecaster
    step: int  # periods from an origin to the outcome that is forecast
    lead: int  # the same for the outcomes learnt, which differs when the forecast is recursive
    rows: np.ndarray  # the origins of the training rows
    known: np.ndarray  # per training row, whether it has an outcome
    X_train: pd.DataFrame

    def raw_rows(self, origins: Sequence[int], design: Design | None = None) -> pd.DataFrame:
        """The features at each origin; when recursive, those of the last iteration."""
        X = (design or self.design).X.iloc[list(origins)]
        for _ in range(self.step - self.lead):
            newest = self.model.predict(self.preparation.transform(X))
            X = pd.DataFrame(np.column_stack([newest, X.to_numpy()[:, :-1]]), X.index, X.columns)
        return X

    def new_rows(self, origins: Sequence[int], design: Design | None = None) -> pd.DataFrame:
        return self.preparation.transform(self.raw_rows(origins, design))

    def predict(self, origins: Sequence[int], design: Design | None = None) -> np.ndarray:
        """Forecasts from this fit. `design` may give it another vintage's features."""
        trend = (design or self.design).trend[list(origins)]
        return self.model.predict(self.new_rows(origins, design)) + trend

    def on_periods(self, weights: np.ndarray, origins: Sequence[int]) -> np.ndarray:
        """Weights on training rows, as weights on the periods' own outcomes.

        A trailing mean is itself a weighted sum of outcomes, so a gap model's weights move back
        onto them exactly, and can then be combined with any other model's.
        """
        placed = np.full((len(weights), len(self.design.trend)), np.nan)
        rows, weights = self.rows[self.known], weights[:, self.known]
        placed[:, rows + self.lead] = weights
        if (averaging := self.design.averaging) is None:
            return placed
        added = averaging[list(origins)]
        touched = np.isfinite(placed) | (added > 0) | averaging[rows].any(axis=0)
        return np.where(touched, np.nan_to_num(placed) + added - weights @ averaging[rows], np.nan)

    def forecast(self, origins: Sequence[int]) -> Forecast:
        X, trend = self.new_rows(origins), self.design.trend[list(origins)]
        fitted, details = self.model.predict(X) + trend, self.model.details(X)
        details |= {name: details[name] + trend for name in ("lower", "upper") if name in details}
        if self.design.averaging is not None and any("component:" in name for name in details):
            details["component:trailing mean"] = trend
        outcomes = self.design.inputs.outcomes
        if (weights := self.model.weights(X)) is None:
            none = np.full((len(X), len(outcomes)), np.nan)
            return Forecast(fitted, none, np.full(len(X), np.nan), fitted, details)
        placed = self.on_periods(weights.values, origins)
        return _exact(fitted, placed, outcomes, weights.leverage, details)


def _ahead(outcomes: np.ndarray, leads: Sequence[int], refit: timing.Refit) -> np.ndarray:
    """Origins × leads: the outcome so far ahead, where the fit may know it."""
    columns = [
        np.where(refit.usable(outcomes, each), shift(outcomes, -each), np.nan) for each in leads
    ]
    return np.column_stack(columns)


def _exact(
    fitted: np.ndarray,
    weights: np.ndarray,
    outcomes: np.ndarray,
    leverage: np.ndarray,
    details: dict[str, np.ndarray],
) -> Forecast:
    """No forecast leaves the engine unless its weights reproduce it."""
    gap = np.abs(np.nansum(weights * outcomes, axis=1) - fitted)
    if not (gap <= TOLERANCE * np.maximum(1, np.abs(fitted))).all():
        raise MacrolensError(f"The weights miss the model's own forecast by {gap.max():.1e}.")
    return Forecast(fitted, weights, leverage, np.zeros(len(fitted)), details)
