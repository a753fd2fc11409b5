"""One regression tree, pruned by cost and complexity (Breiman et al., 1984)."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

from macrolens.models.forecasters import checks, ranges
from macrolens.models.forecasters.base import Rows, Weights
from macrolens.models.forecasters.ranges import Count, CountFromTwo, NonNegative, Seed
from macrolens.models.forecasters.tuning import CrossValidated
from macrolens.models.weights import trees


@dataclass(eq=False, repr=False, kw_only=True)
class PrunedTree(CrossValidated):
    """Without a `ccp_alpha`, takes the smallest tree within one standard error of the best."""

    ccp_alpha: NonNegative | None = None
    rule: Literal["one_se", "best"] = "one_se"
    max_depth: Count | None = None
    min_samples_split: CountFromTwo = 2
    min_samples_leaf: Count = 5
    random_state: Seed = 0

    def fit(self, X: pd.DataFrame, y: pd.Series) -> Self:
        ranges.check(self)
        features, outcomes = checks.training_arrays(X, y)
        alpha = self._choose(features, outcomes) if self.ccp_alpha is None else self.ccp_alpha
        self.model_ = self._library(alpha).fit(features, outcomes)
        leaves = trees.leaves_of([self.model_], features)
        self.shares_ = trees.leaf_shares(
            leaves, np.ones(leaves.shape), self.model_.tree_.node_count
        )
        return self

    def _library(self, alpha: float = 0.0) -> DecisionTreeRegressor:
        return DecisionTreeRegressor(
            ccp_alpha=alpha,
            max_depth=self.max_depth,
            min_samples_split=self.min_samples_split,
            min_samples_leaf=self.min_samples_leaf,
            random_state=self.random_state,
        )

    def _choose(self, X: np.ndarray, y: np.ndarray) -> float:
        steps = np.unique(self._library().cost_complexity_pruning_path(X, y).ccp_alphas.clip(0))
        # One penalty inside each subtree's range. No split can repay the last one.
        alphas = np.append(np.sqrt(steps[:-1] * steps[1:]), np.ptp(y) ** 2)
        errors = [
            pruned_forecasts(self._library().fit(X[train], y[train]), X[test], alphas)
            - y[test, None]
            for train, test in self.splits(len(y))
        ]
        losses = np.vstack(errors) ** 2
        mean = losses.mean(axis=0)
        margin = losses[:, mean.argmin()].std() / np.sqrt(len(losses))
        return float(alphas[mean <= mean.min() + (margin if self.rule == "one_se" else 0)].max())

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(checks.as_array(X))

    def weights(self, X: Rows) -> Weights:
        leaves = trees.leaves_of([self.model_], checks.as_array(X))
        return Weights(trees.forest_weights(self.shares_, leaves), np.ones(len(X)))

    def used_columns(self) -> np.ndarray:
        return trees.split_columns([self.model_])

    def tuned(self) -> dict[str, Any]:
        return {"ccp_alpha": self.model_.ccp_alpha} if self.ccp_alpha is None else {}

    def summary(self) -> dict[str, float]:
        return {"leaves": float(self.model_.get_n_leaves())}


def pruned_forecasts(model: DecisionTreeRegressor, X: np.ndarray, alphas: np.ndarray) -> np.ndarray:
    """Rows × penalties: what a grown tree forecasts once pruned by each, without a new fit."""
    tree = model.tree_
    risk = tree.impurity * tree.weighted_n_node_samples / tree.weighted_n_node_samples[0]
    cost = risk[:, None] + alphas
    children = np.column_stack([tree.children_left, tree.children_right])
    splits = np.flatnonzero(children[:, 0] >= 0)  # parents come before their children
    cut = np.zeros(cost.shape, dtype=bool)
    for node in splits[::-1]:
        below = cost[children[node]].sum(axis=0)
        cut[node] = cost[node] <= below
        cost[node] = np.minimum(cost[node], below)
    values = np.repeat(tree.value[:, 0], len(alphas), axis=1)
    for node in splits:
        values[children[node]] = np.where(cut[node], values[node], values[children[node]])
        cut[children[node]] |= cut[node]
    return values[model.apply(X)]
