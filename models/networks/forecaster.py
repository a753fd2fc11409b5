"""What the network forecasters share once they are fitted. Importing this does not load torch."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from macrolens.models.errors import InputError
from macrolens.models.forecasters.base import Forecaster, Rows, Weights

if TYPE_CHECKING:
    from macrolens.models.networks.ensemble import Ensemble
    from macrolens.models.networks.readout import Readout


def finite(values: Rows | pd.Series, name: str) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    # The extremes show any gap without a second array as large as this one.
    if array.size and not np.isfinite([array.min(), array.max()]).all():
        raise InputError(f"{name} has missing or infinite values. Fill them or drop their rows.")
    return array


def check_lengths(X: Rows, outcomes: Rows | pd.Series, name: str) -> None:
    if len(X) != len(outcomes):
        raise InputError(f"X has {len(X)} rows and {name} has {len(outcomes)}. Give one for each.")


def one_outcome(X: Rows, y: pd.Series) -> np.ndarray:
    """Rows × one task × one step."""
    check_lengths(X, y, "y")
    return finite(y, "y").reshape(len(X), 1, 1)


def root_mean_square(errors: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.square(errors))))


class ReadoutForecaster(Forecaster):
    """The mean of the members' ridge read-outs, for one step of an ensemble's first task."""

    ensemble_: "Ensemble"
    columns_: pd.Index
    position = 0

    def _rows(self, X: Rows) -> np.ndarray:
        if isinstance(X, pd.DataFrame) and not X.columns.equals(self.columns_):
            raise InputError("The columns differ from those in training. Give the same, in order.")
        rows = finite(X, "X")
        if rows.ndim != 2 or rows.shape[1] != len(self.columns_):
            raise InputError(f"X has the shape {rows.shape}. Give rows × {len(self.columns_)}.")
        return rows

    def _readout(self, member: int, task: int = 0) -> "Readout":
        return self.ensemble_.readouts[member, task, self.position]

    def _forecast(self, X: Rows, task: int) -> np.ndarray:
        return self.ensemble_.average(
            self._rows(X), task, lambda member, hidden: self._readout(member, task).predict(hidden)
        )

    def predict(self, X: Rows) -> np.ndarray:
        return self._forecast(X, task=0)

    def weights(self, X: Rows) -> Weights:
        def beside_leverage(member: int, hidden: np.ndarray) -> np.ndarray:
            return np.column_stack(self._readout(member).weights(hidden))

        both = self.ensemble_.average(self._rows(X), 0, beside_leverage, len(self.ensemble_.Y) + 1)
        return Weights(both[:, :-1], both[:, -1])

    def member_weights(self, X: Rows) -> np.ndarray:
        def values(member: int, hidden: np.ndarray) -> np.ndarray:
            return self._readout(member).weights(hidden).values

        return self.ensemble_.each(self._rows(X), 0, values, len(self.ensemble_.Y))

    def details(self, X: Rows) -> dict[str, np.ndarray]:
        def gap(member: int, hidden: np.ndarray) -> np.ndarray:
            network = self.ensemble_.network(member, 0, self.position, hidden)
            return network - self._readout(member).predict(hidden)

        return {"network_gap": self.ensemble_.average(self._rows(X), 0, gap)}

    def summary(self) -> dict[str, float]:
        """Epochs are means over members. Validation is of the raw networks, on held-out rows."""
        ensemble = self.ensemble_
        network = ensemble.network_fit[:, :, 0, [self.position]]
        readout = ensemble.readout_fit[:, :, 0, [self.position]]
        figures = {
            "epochs": ensemble.epochs,
            "best_epoch": ensemble.best_epoch,
            "network_gap_rmse": root_mean_square((network - readout).mean(axis=0)),
        }
        errors = ensemble.out_of_bag(network) - ensemble.Y[:, 0, [self.position]]
        if not np.isnan(errors).all():
            figures["validation_rmse"] = root_mean_square(errors)
        return figures
