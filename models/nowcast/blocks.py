"""One target's regressions: a forecaster for each block of steps ahead, on the gap to trend."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data.columns import OWN
from macrolens.models.data.information import InformationSet
from macrolens.models.forecasters.base import Forecaster
from macrolens.models.nowcast import quarters
from macrolens.models.nowcast.estimator import Quantity, QuarterlyPath
from macrolens.models.nowcast.features import (
    CUT,
    PanelFeatures,
    Scaling,
    feature_names,
    trailing_means,
)
from macrolens.models.nowcast.trend import Gaps, Trend


@dataclass(frozen=True, eq=False)
class Block:
    """Predicts the target's mean gap to its trend, from `first` to `last` steps ahead."""

    first: int
    last: int
    forecaster: Forecaster
    X: pd.DataFrame  # the training rows, by the period as of which each one stands
    y: pd.Series
    anchors: np.ndarray  # per row, the position of the last change that it knows
    kept: np.ndarray  # per row, the share of its gap that the cut left


@dataclass(frozen=True, eq=False)
class OwnFeatures:
    """The target's latest gaps to its trend, and for a rate its level."""

    trend: Trend
    spans: tuple[int, ...]

    @property
    def names(self) -> list[str]:
        return feature_names([OWN], self.spans) + [f"{OWN}|level"] * (self.trend.decay is None)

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
    blocks: list[Block]
    reach: int | None  # the last step that the blocks serve; None if the last one serves all
    trained_to: pd.Period

    @property
    def columns(self) -> list[str]:
        return self.own.names + self.panel.names

    def row(self, information: InformationSet) -> pd.DataFrame:
        """What every block's forecaster is given, as of this information set."""
        values = self._row(information, self._gaps(information))
        return pd.DataFrame([values], [information.as_of], self.columns)

    def coefficients(self, information: InformationSet) -> pd.DataFrame:
        """Quarters × blocks: each forecast is the published months and the trend, plus these
        times the blocks' predictions."""
        gaps, serving = self._gaps(information), self._serving(information)
        predicted = self._predict([gaps], self._row(information, gaps)[None])[0][0]
        changes = gaps.trend[-1] + serving @ predicted
        kept = quarters.share_above_floor(information, self.quantity, changes)
        first, _, matrix = quarters.future_quarters(information, self.quantity, changes * kept)
        on_steps = matrix[:, matrix.shape[1] - len(changes) :] * kept
        return pd.DataFrame(on_steps @ serving, quarters.quarter_index(first, len(matrix)))

    def paths(self, informations: Sequence[InformationSet], weights: bool) -> list[QuarterlyPath]:
        vintages = [self._gaps(information) for information in informations]
        X = np.array([self._row(*pair) for pair in zip(informations, vintages, strict=True)])
        predicted, on_rows = self._predict(vintages, X)
        paths = []
        for each, (information, gaps) in enumerate(zip(informations, vintages, strict=True)):
            serving, folded = self._serving(information), None
            changes = gaps.trend[-1] + serving @ predicted[each]
            if weights and on_rows is not None:
                past = quarters.history(information, self.quantity)
                folded = self._fold(gaps, [rows[each] for rows in on_rows], serving)
                folded = quarters.on_history(folded, self.own.trend.start, past)
            paths.append(
                quarters.quarterly_path(
                    information, self.quantity, changes, folded, self.trained_to
                )
            )
        return paths

    def _gaps(self, information: InformationSet) -> Gaps:
        return self.own.trend.read(quarters.history(information, self.quantity))

    def _row(self, information: InformationSet, gaps: Gaps) -> np.ndarray:
        levels = quarters.levels_of(information, self.quantity.series).to_numpy()
        own = self.own.rows(gaps, levels, np.array([len(gaps.changes) - 1]))
        return np.concatenate([self.scaling(own)[0], self.panel.newest(information)])

    def _serving(self, information: InformationSet) -> np.ndarray:
        """Unpublished periods × blocks: 1 where the block gives that period's gap."""
        count = quarters.steps_ahead(information, self.quantity, self.horizon)
        last = self.horizon + 1 if self.bridged else count
        steps = np.maximum(np.arange(last - count, last) + 1, 1)
        chosen = np.searchsorted([block.first for block in self.blocks], steps, "right") - 1
        served = steps <= (np.inf if self.reach is None else self.reach)
        return ((chosen[:, None] == np.arange(len(self.blocks))) & served[:, None]).astype(float)

    def _predict(
        self, vintages: list[Gaps], X: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray] | None]:
        """Rows × blocks, from the outcomes as each vintage has them, and each block's weights."""
        predicted, on_rows = np.zeros((len(X), len(self.blocks))), []
        for column, block in enumerate(self.blocks):
            weights = block.forecaster.weights(X)
            if weights is None:
                predicted[:, column] = block.forecaster.predict(X)
                continue
            # A row whose outcome a vintage has withdrawn counts as being at trend.
            lengths = np.array([[len(gaps.changes)] for gaps in vintages])
            on_rows.append(weights.values * block.kept * (block.anchors + block.last < lengths))
            outcomes = [gaps.ahead(block.anchors, block.first, block.last) for gaps in vintages]
            predicted[:, column] = (on_rows[-1] * outcomes).sum(axis=1)
        return predicted, on_rows if len(on_rows) == len(self.blocks) else None

    def _fold(self, gaps: Gaps, on_rows: list[np.ndarray], serving: np.ndarray) -> np.ndarray:
        """Unpublished periods × changes, from each block's weights on its rows."""
        size = len(gaps.changes)
        by_block = [
            gaps.weights(rows, block.anchors, block.first, block.last)
            for block, rows in zip(self.blocks, on_rows, strict=True)
        ]
        trend = gaps.trend_weights(np.arange(size) == size - 1)
        return trend + serving @ np.reshape(by_block, (len(by_block), size))
