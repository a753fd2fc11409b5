"""A fitted estimator as MLflow stores it. Stored models name this module, so it stays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.nowcast.estimator import Estimator


@dataclass(frozen=True)
class StoredModel:
    """`estimator.forecast` takes any information set. This one is the last that it served."""

    estimator: Estimator
    information: InformationSet

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """A forecast for each row's `target` and `horizon`."""
        paths, origin = self.estimator.forecast(self.information), self.information.origin
        asked = zip(X["target"], X["horizon"], strict=True)
        return np.array([paths[target].forecast[origin + int(ahead)] for target, ahead in asked])
