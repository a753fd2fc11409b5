"""The hemisphere neural network, whose forecast is a sum of named components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from macrolens.models.data.columns import OWN, TIME, lag_name, series_of
from macrolens.models.errors import InputError, unknown
from macrolens.models.forecasters.base import Rows
from macrolens.models.forecasters.nn import NeuralNetwork
from macrolens.models.forecasters.ranges import Count, Layers
from macrolens.models.limits import Epochs

if TYPE_CHECKING:
    from macrolens.models.networks.hemispheres import Hemispheres

LONG_RUN = "long run"
# Groups and series of FRED-QD and FRED-MD. Names that the data lacks are passed over.
HEMISPHERES = {
    "output gap": [
        "national accounts",
        "industrial production",
        "output and income",
        "labour market",
    ],
    "expectations": [OWN, "prices", "UMCSENTx"],
    "commodities": ["WPU0531", "WPU0561", "OILPRICEx", "PPICMM"],
}


def assign_columns(
    columns: Sequence[str], hemispheres: Mapping[str, Sequence[str]], groups: Mapping[str, str]
) -> dict[str, list[int]]:
    """Each hemisphere's columns. A series named anywhere does not also follow its group."""
    group_of = {series.casefold(): group.casefold() for series, group in groups.items()}
    wanted = {name: {each.casefold() for each in names} for name, names in hemispheres.items()}
    assigned: dict[str, list[int]] = {name: [] for name in wanted}
    for position, column in enumerate(columns):
        series = series_of(column).casefold()
        by_name = [name for name in wanted if series in wanted[name]]
        for name in by_name or [name for name in wanted if group_of.get(series) in wanted[name]]:
            assigned[name].append(position)
    return assigned


def check_hemispheres(hemispheres: Mapping[str, Sequence[str]], valid: Sequence[str]) -> None:
    if not hemispheres or LONG_RUN in hemispheres:
        raise InputError(
            f"hemispheres is {dict(hemispheres)}. Give at least one, and none named '{LONG_RUN}': "
            "that one is always there, and is fed only time."
        )
    folded = {name.casefold() for name in valid}
    for hemisphere, names in hemispheres.items():
        if isinstance(names, str):
            raise InputError(f"The hemisphere '{hemisphere}' is '{names}'. Give a list of names.")
        for name in names:
            if name.casefold() not in folded:
                raise unknown("series or group", name, valid)


@dataclass(eq=False, repr=False, kw_only=True)
class HemisphereNetwork(NeuralNetwork):
    """A network per hemisphere, as in Goulet Coulombe, Göbel and Klieber (2024).

    `hemispheres` maps a component's name to series and groups, in any case. Each component is a
    state (`layers`) times a non-negative coefficient that moves with time (`time_layers`). Only
    the sum of their levels is identified, so each has a mean of 0 in training, and the long-run
    component carries the level.
    """

    hemispheres: dict[str, list[str]] | None = None
    groups: dict[str, str] | None = None
    layers: Layers = (64, 64, 64)
    time_layers: Layers = (32, 32)
    block: Count = 8
    epochs: Epochs = 200
    patience: Count = 20

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        if lag_name(TIME, 0) not in X.columns:
            raise InputError(
                f"hnn needs the column '{lag_name(TIME, 0)}', along which its coefficients move. "
                "Set time to true in its features."
            )
        self.time_ = list(X.columns).index(lag_name(TIME, 0))
        self.assigned_ = self._assign([str(column) for column in X.columns])
        super().fit(X, y)
        parts = self.ensemble_.each(self._rows(X), 0, self._parts, len(self.assigned_) + 1)
        means = parts[:, :, :-1].mean(axis=1)
        self.shifts_ = np.column_stack([-means, means.sum(axis=1)])
        self.in_sample_ = pd.DataFrame(
            self.ensemble_.out_of_bag(parts + self.shifts_[:, None]),
            index=X.index,
            columns=[*self.assigned_, LONG_RUN],
        )
        return self

    def _assign(self, columns: list[str]) -> dict[str, list[int]]:
        groups = self.groups or {}
        if self.hemispheres is None:
            assigned = assign_columns(columns, HEMISPHERES, groups)
            # A Phillips curve can do without commodities, but not without real activity.
            if not assigned["commodities"]:
                del assigned["commodities"]
        else:
            valid = [OWN, *map(series_of, columns), *groups, *groups.values()]
            check_hemispheres(self.hemispheres, valid)
            assigned = assign_columns(columns, self.hemispheres, groups)
        for name, own in assigned.items():
            if not own:
                raise InputError(
                    f"No feature belongs to the hemisphere '{name}'. Set hemispheres to your "
                    f"data's series or groups, such as {{{name}: [{series_of(columns[0])}]}}."
                )
        return assigned

    def _architecture(self, rows: np.ndarray) -> "Hemispheres":
        from macrolens.models.networks.hemispheres import Hemispheres

        time = rows[:, self.time_]
        architecture = Hemispheres(
            list(self.assigned_.values()),
            self.time_,
            (float(time.min()), float(time.max())),
            self.layers,
            self.time_layers,
            self.activation,
        )
        self.units_ = architecture.units
        return architecture

    def _parts(self, member: int, hidden: np.ndarray) -> np.ndarray:
        """Rows × components of one member's read-out, with the intercept in the long run."""
        readout = self._readout(member)
        parts = np.column_stack([hidden[:, own] @ readout.coefficients[own] for own in self.units_])
        parts[:, -1] += readout.intercept
        return parts

    def details(self, X: Rows) -> dict[str, np.ndarray]:
        names = [f"component:{name}" for name in self.in_sample_.columns]
        parts = self.ensemble_.average(self._rows(X), 0, self._parts, len(names))
        parts += self.shifts_.mean(axis=0)
        return super().details(X) | dict(zip(names, parts.T, strict=True))

    def in_sample_components(self) -> pd.DataFrame:
        """Training rows × components, averaged over the members that held each row out.

        A row that no member held out is NaN. That takes fewer than 1 / `validation_share` members.
        """
        return self.in_sample_.copy()

    def used_columns(self) -> np.ndarray:
        return np.unique(np.concatenate([[self.time_], *self.assigned_.values()]))
