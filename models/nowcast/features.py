"""Features from a ragged panel: each series is shifted so that its newest value is in the row."""

from dataclasses import dataclass

import numpy as np

from macrolens.models.data.columns import average_name, lag_name
from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast import robust
from macrolens.models.nowcast.memo import per_information
from macrolens.models.nowcast.panel import codes_of, in_logs, panel_of

SPANS = {"M": (1, 3, 12), "Q": (1, 2, 4)}  # the periods that a feature averages
CUT = 4.0  # deviations


def feature_names(series: list[str], spans: tuple[int, ...]) -> list[str]:
    return [
        average_name(name, span) if span > 1 else lag_name(name, 0)
        for span in spans
        for name in series
    ]


def trailing_means(values: np.ndarray, spans: tuple[int, ...]) -> np.ndarray:
    """Per row from the longest span on, each column's mean over each span, span by span."""
    windows = np.lib.stride_tricks.sliding_window_view(values, max(spans), axis=0)
    return np.hstack([windows[..., -span:].mean(axis=-1) for span in spans])


@dataclass(frozen=True)
class Scaling:
    centre: np.ndarray
    scale: np.ndarray

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """In robust deviations, cut. A missing value counts as the median."""
        scaled = ((values - self.centre) / self.scale).clip(-CUT, CUT)
        return np.where(np.isnan(scaled), 0.0, scaled)


@dataclass(frozen=True, eq=False)
class PanelFeatures:
    """Means of each series' latest changes, or of its level where its code says so.

    Each change is cut before it is averaged, so one wild month does not rule a whole year.
    """

    series: list[str]
    logged: np.ndarray
    in_levels: np.ndarray
    spans: tuple[int, ...]
    of_changes: Scaling
    of_means: Scaling
    raw: np.ndarray  # the training rows, uncut and in the series' own units

    @property
    def names(self) -> list[str]:
        return feature_names(self.series, self.spans)

    def newest(self, information: InformationSet) -> np.ndarray:
        """The row of a later information set, scaled as in training."""
        return _newest(information, self)

    def raw_newest(self, information: InformationSet) -> np.ndarray:
        changes = _realigned(information, self.series, self.logged, self.in_levels, max(self.spans))
        return trailing_means(changes, self.spans)[0]


@per_information
def _newest(information: InformationSet, features: PanelFeatures) -> np.ndarray:
    periods = max(features.spans)
    changes = _realigned(information, features.series, features.logged, features.in_levels, periods)
    return features.of_means(trailing_means(features.of_changes(changes), features.spans))[0]


@per_information
def panel_features(
    information: InformationSet, names: tuple[str, ...], count: int
) -> tuple[PanelFeatures, np.ndarray]:
    """The features of the series that cover half of the last `count` periods, and those rows."""
    panel = panel_of(information)
    positions, spans = panel.positions(names), SPANS[panel.frequency]
    long = panel.last[positions] - panel.first[positions] >= count / 2
    series = [
        name for name, kept in zip(names, long & panel.current(positions), strict=True) if kept
    ]
    logged, in_levels = in_logs(information, series), codes_of(information, series) == 1
    changes = _realigned(information, series, logged, in_levels, count + max(spans) - 1)
    of_changes = Scaling(*robust.centre_and_scale(changes))
    means = trailing_means(of_changes(changes), spans)
    of_means = Scaling(*robust.centre_and_scale(means))
    raw = trailing_means(changes, spans)
    features = PanelFeatures(series, logged, in_levels, spans, of_changes, of_means, raw)
    return features, of_means(means)


def _realigned(
    information: InformationSet,
    series: list[str],
    logged: np.ndarray,
    in_levels: np.ndarray,
    periods: int,
) -> np.ndarray:
    panel = panel_of(information)
    positions = panel.positions(series)
    positions = np.where(panel.current(positions), positions, -1)
    levels = panel.levels(
        positions, logged, panel.last[positions] + np.arange(-periods, 1)[:, None]
    )
    return np.where(in_levels, levels[1:], np.diff(levels, axis=0))
