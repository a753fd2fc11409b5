"""Features: built per origin from what was published, then prepared on the training rows alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin

from macrolens.models.data import timing
from macrolens.models.data.codes import shift
from macrolens.models.data.columns import OWN, TIME, average_name, lag_name, lag_of, series_of
from macrolens.models.data.features import Features
from macrolens.models.data.unpublished import StandIns


@dataclass(frozen=True)
class Inputs:
    """All that a fit may see. Rows are periods."""

    published: pd.DataFrame  # row t: each series, transformed, as it stood at origin t
    outcomes: np.ndarray  # by the period that they describe
    auxiliary: np.ndarray | None  # a second target, likewise
    lag: int  # the outcomes' publication lag
    auxiliary_lag: int
    carry: int
    groups: dict[str, str]
    stand_ins: StandIns | None = None  # where the target lacks values

    def used_by(self, features: Features, origin: int, last_outcome: int) -> Self:
        """Just what a fit with these features reads, up to its last origin and outcome."""
        count = max(origin, last_outcome) + 1
        published = chosen_series(self.published, features).iloc[:count]

        def known(values: np.ndarray, lag: int) -> np.ndarray:
            last = max(timing.last_known(origin, lag), last_outcome - max(lag - self.lag, 0))
            return np.where(np.arange(len(published)) <= last, values[:count], np.nan)

        stand_ins = self.stand_ins
        if stand_ins:
            stand_ins = stand_ins.until(
                max(timing.last_known(origin, self.lag), last_outcome), len(published)
            )
        return replace(
            self,
            stand_ins=stand_ins if stand_ins and stand_ins.missing.any() else None,
            published=published,
            outcomes=known(self.outcomes, self.lag),
            auxiliary=None if self.auxiliary is None else known(self.auxiliary, self.auxiliary_lag),
            groups={name: self.groups[name] for name in published if name in self.groups},
        )

    @cached_property
    def digest(self) -> str:
        frame = self.published
        arrays = [frame.to_numpy(), self.outcomes, self.auxiliary]
        arrays += vars(self.stand_ins).values() if self.stand_ins else ()
        rest = list(frame), frame.index[0], self.lag, self.auxiliary_lag, self.carry, self.groups
        parts = [each.tobytes() for each in arrays if each is not None]
        return sha256(b"".join([*parts, repr(rest).encode()])).hexdigest()


def carried(frame: pd.DataFrame, carry: int) -> pd.DataFrame:
    """The ragged edge: a missing value takes the latest one, for at most `carry` periods."""
    return frame.ffill(limit=carry) if carry else frame


def trailing_means(inputs: Inputs, periods: int) -> np.ndarray:
    """Origins × periods: the weights of the mean of the last `periods` published outcomes."""
    last = timing.last_known(np.arange(len(inputs.outcomes)), inputs.lag)
    age = last[:, None] - np.arange(len(last))
    inside = (age >= 0) & (age < periods) & np.isfinite(inputs.outcomes)
    counts = inside.sum(axis=1, keepdims=True)
    return inside / np.where(counts, counts, np.nan)


def chosen_series(published: pd.DataFrame, features: Features) -> pd.DataFrame:
    if not (features.lags or features.moving_averages or features.factors):
        return published.iloc[:, :0]
    if features.series is not None:
        published = published.filter(dict.fromkeys(features.series))  # old vintages lack some
    return published.drop(columns=features.exclude, errors="ignore")


def _own_lags(inputs: Inputs, count: int) -> list[np.ndarray]:
    if inputs.stand_ins:
        return inputs.stand_ins.lags(count)
    own = carried(pd.DataFrame(inputs.outcomes), inputs.carry)[0].to_numpy()
    return [shift(own, lag) for lag in range(count)]


def build(inputs: Inputs, features: Features, trend: np.ndarray | float = 0.0) -> pd.DataFrame:
    """A row per origin: the target's own lags (less `trend`), newest first, then the series."""
    names = [lag_name(OWN, lag) for lag in range(features.own_lags)]
    blocks = [shift(each, inputs.lag) - trend for each in _own_lags(inputs, features.own_lags)]

    series = chosen_series(inputs.published, features)
    values = series.to_numpy()
    for lag in range(max(features.lags, features.factor_lags if features.factors else 0)):
        names += [lag_name(name, lag) for name in series]
        blocks.append(shift(values, lag))
    for periods in dict.fromkeys(features.moving_averages):
        names += [average_name(name, periods) for name in series]
        blocks.append(np.mean([shift(values, lag) for lag in range(periods)], axis=0))
    if features.time:
        names.append(lag_name(TIME, 0))
        blocks.append(np.arange(len(values), dtype=float))
    return pd.DataFrame(np.column_stack(blocks), index=series.index, columns=names, copy=False)


class Preparation(TransformerMixin, BaseEstimator):
    """Drops thin and constant columns, standardises, fills gaps with the mean, and adds factors."""

    def __init__(self, features: Features) -> None:
        self.features = features

    def fit(self, X: pd.DataFrame, y: object = None) -> Self:
        values, settings = X.to_numpy(), self.features
        seen = np.isfinite(values)
        count = np.maximum(seen.sum(axis=0), 1)
        self.mean_ = np.where(seen, values, 0).sum(axis=0) / count
        spread = np.sqrt((np.where(seen, values - self.mean_, 0) ** 2).sum(axis=0) / count)
        varies = spread > 1e-12 * np.abs(self.mean_)
        self.scale_ = np.where(varies, spread, 1.0)
        self.columns_ = list(X.columns)
        self.exempt_ = np.array([series_of(name) in (OWN, TIME) for name in self.columns_])
        sound = varies & (1 - seen.mean(axis=0) <= settings.max_missing)
        # Lags past `lags` were built for the factors alone.
        lags = [lag_of(name) for name in self.columns_]
        wanted = np.array([lag is None or lag < settings.lags for lag in lags])
        self.kept_ = np.flatnonzero(self.exempt_ | (sound & wanted))
        self.names_ = [self.columns_[each] for each in self.kept_]
        self.factor_columns_: list[list[int]] = []
        if settings.factors:
            current = sound & ~self.exempt_ & np.array([lag == 0 for lag in lags])
            self._fit_factors(self.standardised(X), np.flatnonzero(current))
        return self

    def _fit_factors(self, values: np.ndarray, current: np.ndarray) -> None:
        if not len(current):
            return
        count = self.features.factors
        _, singular, axes = np.linalg.svd(values[:, current], full_matrices=False)
        count = min(count, int((singular > 1e-8 * singular[0]).sum()))
        axes = axes[:count]
        signs = np.sign(axes[np.arange(count), np.abs(axes).argmax(axis=1)])
        self.loadings_ = axes.T * signs * np.sqrt(len(values)) / singular[:count]
        position = {name: each for each, name in enumerate(self.columns_)}
        series = [series_of(self.columns_[each]) for each in current]
        for lag in range(self.features.factor_lags):
            self.factor_columns_.append([position[lag_name(name, lag)] for name in series])
            self.names_ += [lag_name(f"(factor {each + 1})", lag) for each in range(count)]

    def standardised(self, X: pd.DataFrame) -> np.ndarray:
        # A series that a vintage lacks counts as missing.
        X = X if X.columns.tolist() == self.columns_ else X.reindex(columns=self.columns_)
        values = (X.to_numpy(float) - self.mean_) / self.scale_
        values = np.where(np.isfinite(values), values, 0.0)
        if limit := self.features.clip:
            values = np.where(self.exempt_, values, values.clip(-limit, limit))
        return values

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        prepared = self.with_factors(self.standardised(X))
        return pd.DataFrame(prepared, index=X.index, columns=self.names_, copy=False)

    def with_factors(self, standardised: np.ndarray) -> np.ndarray:
        factors = [standardised[:, columns] @ self.loadings_ for columns in self.factor_columns_]
        return np.hstack([standardised[:, self.kept_], *factors])
