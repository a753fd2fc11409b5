"""Classification trees and forests, grown as regressions on the 0/1 label.

For two classes the variance and the Gini index choose the same splits, and a regression's
probability is a weighted mean of past labels, whose weights name the analogues.
"""

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

from macrolens.models.warning.estimate import Estimate, Sample
from macrolens.models.warning.spec import Expert
from macrolens.models.weights import observation_weights


class Trees:
    def __init__(self, sample: Sample, expert: Expert, seed: int) -> None:
        shape = {"max_depth": expert.depth, "min_samples_leaf": expert.leaf, "random_state": seed}
        self.model = (
            RandomForestRegressor(expert.trees, max_features="sqrt", **shape)
            if expert.estimator == "forest"
            else DecisionTreeRegressor(**shape)
        )
        self.sample = sample
        self.weight = sample.weight * len(sample.y)
        self.model.fit(sample.Z, sample.y, sample_weight=self.weight)

    def estimate(self, Z: np.ndarray, country: np.ndarray) -> Estimate:
        """Each split's change in the probability is credited to its feature (Saabas, 2014)."""
        trees = getattr(self.model, "estimators_", [self.model])
        rows = np.ascontiguousarray(Z, np.float32)
        effects = [_credits(tree)[tree.apply(rows, check_input=False)] for tree in trees]
        return Estimate(self.model.predict(Z), np.mean(effects, axis=0))

    def weights(self, Z: np.ndarray) -> np.ndarray:
        """New rows × training rows."""
        sample = self.sample
        frame = observation_weights(self.model, sample.Z, sample.y, Z, sample_weight=self.weight)
        return frame.to_numpy()


def _credits(model: DecisionTreeRegressor) -> np.ndarray:
    """Nodes × features: the changes on the way from the root to each node."""
    tree = model.tree_
    value, feature = tree.value[:, 0, 0], tree.feature
    left, right = tree.children_left, tree.children_right
    credits = np.zeros((tree.node_count, tree.n_features))
    parents = np.array([0])
    while len(parents := parents[left[parents] >= 0]):
        children = np.concatenate([left[parents], right[parents]])
        above = np.concatenate([parents, parents])
        credits[children] = credits[above]
        credits[children, feature[above]] += value[children] - value[above]
        parents = children
    return credits
