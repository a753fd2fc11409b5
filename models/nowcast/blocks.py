"""One target's regressions: a forecaster for each block of steps ahead, on the gap to trend."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data.columns import OWN, level_name
from macrolens.models.data.information import InformationSet
from macrolens.models.forecasters.base import Forecaster
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.estimator import Quantity, QuarterlyPath
from macrolens.models.nowcast.features import (
    CUT,
    SPANS,
    PanelFeatures,
    Scaling,
    feature_names,
    trailing_means,
)
from macrolens.models.nowcast.trend import Gaps, Trend, gaps_of

_ROWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Block:
    """Predicts the target's mean gap to its trend, from `first` to `last` steps ahead."""

    first: int
    last: int
    forecaster: Forecaster
    rows: pd.DataFrame  # the target's features, by the period as of which each row stands
    y: pd.Series  # the gaps of the rows that have one, cut
    anchors: np.ndarray  # per training row, the position of the last change that it knows
    kept: np.ndarray  # per training row, the share of its gap that the cut left

    @property
    def X(self) -> pd.DataFrame:
        return self.rows.iloc[: len(self.y)]

    def on_gaps(self, weights: np.ndarray, gaps: Gaps) -> np.ndarray:
        """Weights on a vintage's uncut gaps. A row whose outcome it has withdrawn is at trend."""
        return weights * self.kept * (self.anchors + self.last < len(gaps.changes))


@dataclass(frozen=True, eq=False)
class OwnFeatures:
    """The target's latest gaps to its trend, and for a rate its level."""

    trend: Trend
    spans: tuple[int, ...]

    @property
    def names(self) -> list[str]:
        return feature_names([OWN], self.spans) + [level_name(OWN)] * (self.trend.decay is None)

    def rows(self, gaps: Gaps, levels: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        centre, limit = self.trend.centre, CUT * self.trend.scale
        cut = gaps.changes.clip(centre - limit, centre + limit)
        padded = np.concatenate([np.full(max(self.spans) - 1, centre), cut])
        rows = trailing_means(padded[:, None], self.spans)[anchors] - gaps.trend[anchors, None]
        if self.trend.decay is not None:
            return rows
        return np.column_stack([rows, levels[np.maximum(anchors - len(cut), -len(levels))]])


@dataclass(frozen=True, eq=False)
class TargetFit:
    """Steps count from the target's last published period.

    A quarterly target among monthly series is `bridged`: its steps count from the quarter before
    the origin, so that step 1 is a backcast and step 2 is the quarter under way in every month.
    """

    quantity: Quantity
    horizon: int
    bridged: bool
    own: OwnFeatures
    scaling: Scaling  # of the own features
    panel: PanelFeatures
    X: pd.DataFrame  # every row, by the period as of which it stands
    own_rows: np.ndarray  # the own features of those rows, before scaling
    blocks: list[Block]
    reach: int | None  # the last step that the blocks serve; None if the last one serves all
    trained_to: pd.Period

    @property
    def columns(self) -> list[str]:
        return self.own.names + self.panel.names

    @property
    def raw(self) -> np.ndarray:
        """`X` in the series' own units."""
        return np.hstack([self.own_rows, self.panel.raw])[: len(self.X)]

    def row(self, information: InformationSet) -> np.ndarray:
        """What every block's forecaster is given, as of this information set."""
        own = self.scaling(self._own_row(information))
        return np.concatenate([own, self.panel.newest(information)])

    def raw_row(self, information: InformationSet) -> np.ndarray:
        return np.concatenate([self._own_row(information), self.panel.raw_newest(information)])

    def on_the_quarter(self, raw: np.ndarray) -> np.ndarray:
        """Put in each series' first column its change over three months, or its mean level."""
        shown, own, count = raw.copy(), len(self.own.names), len(self.panel.series)
        if self.own.spans == SPANS["M"]:
            shown[:, 0] = 3 * raw[:, 1]
        if self.panel.spans == SPANS["M"]:
            means = raw[:, own + count : own + 2 * count]
            shown[:, own : own + count] = np.where(self.panel.in_levels, means, 3 * means)
        return shown

    def serving(self, information: InformationSet) -> np.ndarray:
        """Unpublished periods × blocks: 1 where the block gives that period's gap."""
        count = quarters.steps_ahead(information, self.quantity, self.horizon)
        last = self.horizon + 1 if self.bridged else count
        steps = np.maximum(np.arange(last - count, last) + 1, 1)
        chosen = np.searchsorted([block.first for block in self.blocks], steps, "right") - 1
        served = steps <= (np.inf if self.reach is None else self.reach)
        return ((chosen[:, None] == np.arange(len(self.blocks))) & served[:, None]).astype(float)

    def changes(self, informations: Sequence[InformationSet]) -> list[np.ndarray]:
        """The forecasts of the unpublished one-period changes."""
        return self._predict(informations)[0]

    def paths(self, informations: Sequence[InformationSet], weights: bool) -> list[QuarterlyPath]:
        changes, on_rows = self._predict(informations)
        weights &= len(on_rows) == len(self.blocks)
        return [
            self.path(information, changes[at], [each[at] for each in on_rows] if weights else None)
            for at, information in enumerate(informations)
        ]

    def paths_in_turn(
        self, before: InformationSet, after: InformationSet, series: Sequence[str]
    ) -> list[QuarterlyPath]:
        """A feature reads one series, so each turn's row is made of the first row and the last."""
        turns, never = {name: turn for turn, name in enumerate(series, 1)}, len(series) + 1
        read = [self.quantity.series] * len(self.own.names)
        read += self.panel.series * len(self.panel.spans)
        released = np.array([turns.get(name, never) for name in read])
        last = before.with_series(after, series)
        first_row, last_row, paths = self.row(before), self.row(last), []
        for start in range(0, never, _ROWS_AT_ONCE):
            batch = np.arange(start, min(start + _ROWS_AT_ONCE, never))
            X = np.where(released <= batch[:, None], last_row, first_row)
            informations = [last if turn >= released[0] else before for turn in batch]
            changes = self._predict(informations, X)[0]
            paths += [self.path(*step, None) for step in zip(informations, changes, strict=True)]
        return paths

    def path(
        self, information: InformationSet, changes: np.ndarray, on_rows: Sequence[np.ndarray] | None
    ) -> QuarterlyPath:
        """Fold each block's weights on its training rows back onto the target's history."""
        weights = None
        if on_rows is not None:
            gaps = self._gaps(information)
            size = len(gaps.changes)
            by_block = [
                gaps.weights(block.on_gaps(rows, gaps), block.anchors, block.first, block.last)
                for block, rows in zip(self.blocks, on_rows, strict=True)
            ]
            weights = self.serving(information) @ np.reshape(by_block, (len(by_block), size))
            weights += gaps.trend_weights(np.arange(size) == size - 1)
            past = quarters.history(information, self.quantity)
            weights = quarters.on_history(weights, self.own.trend.start, past)
        return quarters.quarterly_path(
            information, self.quantity, changes, weights, self.trained_to
        )

    def _gaps(self, information: InformationSet) -> Gaps:
        return gaps_of(information, self.quantity, self.own.trend)

    def _own_row(self, information: InformationSet) -> np.ndarray:
        gaps, levels = (
            self._gaps(information),
            quarters.levels_of(information, self.quantity.series),
        )
        return self.own.rows(gaps, levels.to_numpy(), np.array([len(gaps.changes) - 1]))[0]

    def _predict(
        self, informations: Sequence[InformationSet], X: np.ndarray | None = None
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The changes, from the outcomes as each vintage has them, and the blocks' weights."""
        vintages = [self._gaps(information) for information in informations]
        X = np.array([self.row(information) for information in informations]) if X is None else X
        predicted, on_rows = np.zeros((len(X), len(self.blocks))), []
        for column, block in enumerate(self.blocks):
            weights = block.forecaster.weights(X)
            if weights is None:
                predicted[:, column] = block.forecaster.predict(X)
                continue
            on_rows.append(weights.values)
            predicted[:, column] = [
                block.on_gaps(row, gaps) @ gaps.ahead(block.anchors, block.first, block.last)
                for row, gaps in zip(weights.values, vintages, strict=True)
            ]
        changes = [
            gaps.trend[-1] + self.serving(information) @ row
            for information, gaps, row in zip(informations, vintages, predicted, strict=True)
        ]
        return changes, on_rows
