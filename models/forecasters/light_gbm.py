"""LightGBM, with its leaf values brought to double precision."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from macrolens.models.forecasters import checks
from macrolens.models.forecasters.base import Rows
from macrolens.models.forecasters.boosted import Boosted
from macrolens.models.forecasters.ranges import Count, CountFromTwo, NonNegative, Share
from macrolens.models.weights.boosting import Boosting


@dataclass(eq=False, repr=False, kw_only=True)
class LightGBM(Boosted):
    """Settings have the names of `LGBMRegressor`. `model_` is the `Booster`."""

    learning_rate: Share = 0.05
    num_leaves: CountFromTwo = 8
    max_depth: Count | None = None
    min_child_samples: Count = 5
    max_bin: CountFromTwo = 31
    colsample_bytree: Share = 0.3
    reg_lambda: NonNegative = 0.0

    def _parameters(self) -> dict[str, Any]:
        return {
            "objective": "regression",
            "learning_rate": self.learning_rate,
            "num_leaves": self.num_leaves,
            "max_depth": self.max_depth or -1,
            "min_data_in_leaf": self.min_child_samples,
            "max_bin": self.max_bin,
            "feature_fraction": self.colsample_bytree,
            "lambda_l2": self.reg_lambda,
            "seed": self.random_state,
            "num_threads": 1,
            "deterministic": True,
            # Left to itself, LightGBM picks a layout by timing both.
            "force_col_wise": True,
            "verbosity": -1,
        }

    def _best_rounds(self, X: np.ndarray, y: np.ndarray, train: slice, test: slice) -> int:
        import lightgbm

        labels = _standardised(y, y[train])
        booster = lightgbm.train(
            self._parameters(),
            lightgbm.Dataset(X[train], labels[train]),
            self.n_estimators,
            valid_sets=[lightgbm.Dataset(X[test], labels[test])],
            callbacks=[lightgbm.early_stopping(self.patience, verbose=False)],
        )
        return max(1, booster.best_iteration)

    def _boost(self, X: np.ndarray, y: np.ndarray) -> Boosting:
        """LightGBM keeps labels and gradients in 7 digits, too few for exact weights.

        So it finds the splits on standardised outcomes, and each leaf then gets the value that
        LightGBM's own formula gives in double precision and in the outcome's units.
        """
        import lightgbm

        data = lightgbm.Dataset(X, _standardised(y, y))
        self.model_ = lightgbm.train(self._parameters(), data, self.rounds_)
        ones = np.ones(len(y))
        boosting = Boosting(self._leaves(X), ones, self.learning_rate, ones, self.reg_lambda)
        for tree, values in enumerate(boosting.leaf_values(y)):
            start = 0.0 if tree else boosting.initial(y)
            for leaf in np.unique(boosting.leaves[tree]).tolist():
                self.model_.set_leaf_output(tree, leaf, start + values[leaf])
        return boosting

    def _leaves(self, X: np.ndarray) -> np.ndarray:
        leaves = self.model_.predict(X, pred_leaf=True, num_threads=1)
        return np.ascontiguousarray(leaves.reshape(len(X), -1).T)

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(checks.as_array(X), num_threads=1)

    def used_columns(self) -> np.ndarray:
        return np.flatnonzero(self.model_.feature_importance("split"))


def _standardised(y: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return (y - reference.mean()) / (reference.std() or 1.0)
