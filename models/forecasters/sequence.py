"""The LSTM and the dynamic Phillips curve network of Proner (2023)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import StrictBool

from macrolens.models.data.columns import lag_of, series_of
from macrolens.models.errors import InputError
from macrolens.models.forecasters import ranges
from macrolens.models.forecasters.base import Forecaster, MultiStepForecaster, Rows
from macrolens.models.forecasters.ranges import CountFromZero, Layers, ShareBelowOne
from macrolens.models.limits import (
    Members,
    OptionalLayers,
)
from macrolens.models.networks.forecaster import ReadoutForecaster, check_lengths, finite
from macrolens.models.networks.settings import Training
from macrolens.models.networks.splits import Splits, last_rows


def sequence_layout(columns: Iterable[str]) -> np.ndarray:
    """Periods × series, oldest first: the column that holds each value, or −1 for none.

    A column that is not a lag, such as a moving average, is a series of its own in the last period.
    """
    places = []
    for column in map(str, columns):
        lag = lag_of(column)
        places.append((column, 0) if lag is None else (series_of(column), lag))
    series = {name: index for index, name in enumerate(dict(places))}
    lags = [lag for _, lag in places]
    layout = np.full((max(lags) - min(lags) + 1, len(series)), -1)
    for position, (name, lag) in enumerate(places):
        layout[max(lags) - lag, series[name]] = position
    return layout


def _outcomes(X: pd.DataFrame, frame: pd.DataFrame, name: str, splits: Splits) -> np.ndarray:
    check_lengths(X, frame, name)
    values = np.asarray(frame, dtype=float).reshape(len(X), -1)
    known = ~np.isnan(values)
    finite(values[known], name)
    if not known[splits.training[0]].any(axis=0).all():
        raise InputError(
            f"A step of {name} has no known outcome before the validation rows. "
            "Lower validation, or train on a longer window."
        )
    if splits.held_out.size and not known[splits.held_out[0]].any():
        raise InputError(f"No outcome of {name} is known in the validation rows. Raise validation.")
    return values


class Step(ReadoutForecaster):
    """One step of a fitted sequence model. All steps share the networks and their hidden layers."""

    def details(self, X: Rows) -> dict[str, np.ndarray]:
        figures = super().details(X)
        if self.ensemble_.Y.shape[1] > 1:
            figures["auxiliary"] = self._forecast(X, task=1)
        return figures


@dataclass(eq=False, repr=False, kw_only=True)
class LSTM(Training, MultiStepForecaster):
    """The layers are the paper's: LSTMs (`shared_layers`, `task_layers`), then `dense_layers`.

    Members stop early on the last `validation` rows, and skip the `gap` rows before them.
    Their read-outs then use every known outcome, so the latest years have weights too.

    A standardised outcome starts a network at the mean of all training years. With
    `standardise_outcome` off it starts near 0, as the paper's does, and rises until it fits the
    validation rows.
    """

    learns_auxiliary: ClassVar[bool] = False

    shared_layers: Layers = (32, 32, 32)
    task_layers: OptionalLayers = (32,)
    dense_layers: OptionalLayers = (8, 8)
    members: Members = 10
    validation: CountFromZero = 60
    gap: CountFromZero = 0
    dropout: ShareBelowOne = 0.0
    standardise_outcome: StrictBool = True

    def fit(self, X: pd.DataFrame, Y: pd.DataFrame, auxiliary: pd.DataFrame | None = None) -> Self:
        from macrolens.models.networks.ensemble import Ensemble
        from macrolens.models.networks.recurrent import Recurrent

        ranges.check(self)
        splits = last_rows(len(X), self.members, self.validation, self.gap)
        outcomes = self._tasks(X, Y, auxiliary, splits)
        architecture = Recurrent(
            sequence_layout(X.columns),
            self.shared_layers,
            self.task_layers,
            self.dense_layers,
            self.activation,
            tasks=outcomes.shape[1],
            steps=outcomes.shape[2],
            zero_bias=not self.standardise_outcome,
        )
        self.columns_ = X.columns
        self.ensemble_ = Ensemble(
            architecture,
            finite(X, "X"),
            outcomes,
            splits,
            self,
            read_all_rows=True,
            standardise=self.standardise_outcome,
        )
        return self

    def _tasks(
        self, X: pd.DataFrame, Y: pd.DataFrame, auxiliary: pd.DataFrame | None, splits: Splits
    ) -> np.ndarray:
        """Rows × tasks × steps."""
        first = _outcomes(X, Y, "Y", splits)
        if not self.learns_auxiliary:
            return np.stack([first], axis=1)
        if auxiliary is None:
            raise InputError(
                "dpcnn learns a second target beside the first, and has none. Give it an "
                "auxiliary target, such as the change in unemployment, or use lstm."
            )
        second = _outcomes(X, auxiliary, "auxiliary", splits)
        if second.shape != first.shape:
            raise InputError(
                f"Y has {first.shape[1]} steps and auxiliary has {second.shape[1]}. Give the same."
            )
        return np.stack([first, second], axis=1)

    def step(self, position: int) -> Forecaster:
        steps = self.ensemble_.Y.shape[2]
        if not 0 <= position < steps:
            raise InputError(f"There is no step at position {position}. Give 0 to {steps - 1}.")
        view = Step()
        view.ensemble_, view.columns_, view.position = self.ensemble_, self.columns_, position
        return view


class DPCNN(LSTM):
    """The LSTM with a second branch for the auxiliary target. The two losses count equally."""

    learns_auxiliary = True
