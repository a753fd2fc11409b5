"""scikit-learn's gradient-boosted trees."""

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import GradientBoostingRegressor

from macrolens.models.errors import MacrolensError
from macrolens.models.forecasters import checks
from macrolens.models.forecasters.base import Rows
from macrolens.models.forecasters.boosted import Boosted
from macrolens.models.forecasters.ranges import Count, CountFromTwo, PerSplit, Share
from macrolens.models.weights import trees
from macrolens.models.weights.boosting import Boosting, drawn_rows


@dataclass(eq=False, repr=False, kw_only=True)
class GradientBoosting(Boosted):
    """The defaults are those of `GradientBoostingRegressor`."""

    max_depth: Count | None = 3
    min_samples_split: CountFromTwo = 2
    min_samples_leaf: Count = 1
    max_features: PerSplit = 1.0
    subsample: Share = 1.0

    def _library(self, features: int) -> GradientBoostingRegressor:
        return GradientBoostingRegressor(
            n_estimators=self.rounds_,
            learning_rate=self.learning_rate,
            max_depth=self.max_depth,
            min_samples_split=self.min_samples_split,
            min_samples_leaf=self.min_samples_leaf,
            max_features=checks.features_per_split(self.max_features, features),
            subsample=self.subsample,
            random_state=self.random_state,
        )

    def _best_rounds(self, X: np.ndarray, y: np.ndarray, train: slice, test: slice) -> int:
        rows = np.ascontiguousarray(X[test], dtype=np.float32)
        residual = y[test] - y[train].mean()
        losses = []

        def stop(stage: int, model: GradientBoostingRegressor, _state: object) -> bool:
            tree = model.estimators_[stage, 0]
            residual[:] -= self.learning_rate * tree.predict(rows, check_input=False)
            losses.append(residual @ residual)
            return stage - int(np.argmin(losses)) >= self.patience

        self._library(X.shape[1]).fit(X[train], y[train], monitor=stop)
        return int(np.argmin(losses)) + 1

    def _boost(self, X: np.ndarray, y: np.ndarray) -> Boosting:
        self.model_ = self._library(X.shape[1]).fit(X, y)
        leaves, bags = self._leaves(X), drawn_rows(self.model_, len(y))
        if self.subsample < 1:
            _check_bags(self.model_, leaves, bags)
        return Boosting(leaves, bags, self.learning_rate, start=np.ones(len(y)))

    def _leaves(self, X: np.ndarray) -> np.ndarray:
        return trees.leaves_of(self.model_.estimators_[:, 0], X)

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(checks.as_array(X))

    def used_columns(self) -> np.ndarray:
        return trees.split_columns(self.model_.estimators_[:, 0])


def _check_bags(model: GradientBoostingRegressor, leaves: np.ndarray, bags: np.ndarray) -> None:
    """Wrong bags would give weights that do not add up to the forecast."""
    for member, leaf, bag in zip(model.estimators_[:, 0], leaves, bags, strict=True):
        tree = member.tree_
        sizes = np.where(tree.children_left < 0, tree.weighted_n_node_samples, 0)
        if not np.array_equal(np.bincount(leaf, bag, len(sizes)), sizes):
            raise MacrolensError(
                "This version of scikit-learn draws each tree's rows in a way that macrolens "
                "cannot repeat. Install one that `macrolens doctor` accepts, or set subsample: 1."
            )
