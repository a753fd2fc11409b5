"""Bagging, random forests and extremely randomised trees."""

from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import sparse
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor

from macrolens.models.forecasters import checks, growing, ranges
from macrolens.models.forecasters.base import Rows, Weights
from macrolens.models.forecasters.ranges import Count, CountFromTwo, PerSplit, Seed, Share
from macrolens.models.forecasters.tuning import CrossValidated
from macrolens.models.limits import (
    Trees,
)
from macrolens.models.weights import trees

_TUNABLE = ("max_features", "min_samples_leaf")


@dataclass(eq=False, repr=False, kw_only=True)
class TreeAverage(CrossValidated):
    """The mean of many trees. A list for `max_features` or `min_samples_leaf` is tuned."""

    library: ClassVar[type[growing.Forest]] = RandomForestRegressor

    n_estimators: Trees = 200
    max_features: PerSplit | Annotated[list[PerSplit], Field(min_length=1)] = "sqrt"
    min_samples_leaf: Count | Annotated[list[Count], Field(min_length=1)] = 1
    min_samples_split: CountFromTwo = 5
    max_depth: Count | None = None
    block: Count = 1
    random_state: Seed = 0

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        features, outcomes = checks.training_arrays(X, y)
        self.chosen_ = self._choose(features, outcomes)
        leaf = self.chosen_["min_samples_leaf"]
        self.model_ = self.library(
            max_features=checks.features_per_split(self.chosen_["max_features"], X.shape[1]),
            min_samples_leaf=leaf,
            min_samples_split=self.min_samples_split,
            max_depth=self.max_depth,
            bootstrap=False,
            random_state=self.random_state,
        )
        self.shares_ = self._grow(features, outcomes, np.random.default_rng(self.random_state))
        return self

    def _grow(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> sparse.csr_array:
        """Fill `model_`, and return each training row's share of each leaf."""
        raise NotImplementedError

    def _choose(self, X: np.ndarray, y: np.ndarray) -> dict[str, Any]:
        values = [checks.candidates(getattr(self, name)) for name in _TUNABLE]
        grid = [dict(zip(_TUNABLE, each, strict=True)) for each in product(*values)]
        if len(grid) == 1:
            return grid[0]

        def forecast(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            trials = (clone(self).set_params(**settings) for settings in grid)
            return np.column_stack([t.fit(X[train], y[train]).predict(X[test]) for t in trials])

        return grid[self._losses(y, forecast).argmin()]

    def _leaves(self, X: Rows) -> np.ndarray:
        return trees.forest_leaves(self.model_.estimators_, checks.as_array(X))

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(checks.as_array(X))

    def weights(self, X: Rows) -> Weights:
        return Weights(trees.forest_weights(self.shares_, self._leaves(X)), np.ones(len(X)))

    def member_weights(self, X: Rows) -> np.ndarray:
        return trees.tree_weights(self.shares_, self._leaves(X))

    def used_columns(self) -> np.ndarray:
        return trees.split_columns(self.model_.estimators_)

    def tuned(self) -> dict[str, Any]:
        return {name: self.chosen_[name] for name in _TUNABLE if np.ndim(getattr(self, name))}


@dataclass(eq=False, repr=False, kw_only=True)
class RandomForest(TreeAverage):
    """Breiman (2001). Each tree draws a share `subsample` of the blocks of `block` rows."""

    subsample: Share = 1.0
    replace: bool = True

    def _grow(self, X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> sparse.csr_array:
        blocks = growing.blocks_of(len(y), self.block, least=2)
        self.counts_ = growing.draw_counts(
            blocks, self.n_estimators, self.subsample, self.replace, rng
        )
        grown = growing.grow(self.model_, X, y, self.counts_).estimators_
        leaves = self._leaves(X)
        shares = trees.leaf_shares(leaves, self.counts_, trees.first_nodes(grown)[-1])
        self.oob_errors_ = _out_of_bag_errors((shares @ y)[leaves] - y, self.counts_ == 0)
        return shares

    def summary(self) -> dict[str, float]:
        if not len(self.oob_errors_):
            return {}
        return {"oob_rmse": float(np.sqrt(np.mean(self.oob_errors_**2)))}


@dataclass(eq=False, repr=False, kw_only=True)
class Bagging(RandomForest):
    """Breiman (1996): a forest whose splits may use any feature."""

    n_estimators: Trees = 100
    max_features: PerSplit | Annotated[list[PerSplit], Field(min_length=1)] = 1.0


@dataclass(eq=False, repr=False, kw_only=True)
class ExtraTrees(RandomForest):
    """Geurts, Ernst and Wehenkel (2006): random thresholds, and by default no resampling."""

    library: ClassVar[type[growing.Forest]] = ExtraTreesRegressor

    replace: bool = False


def _out_of_bag_errors(errors: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """The error on each row of the trees that did not see it, where there are any."""
    judges = unseen.sum(axis=0)
    return (errors * unseen).sum(axis=0)[judges > 0] / judges[judges > 0]
