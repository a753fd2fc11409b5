"""How MLflow loads an outlook's model. Stored models name this module, so it stays.

A fit can serve for years, so it is one file and the month's data another. The fit then takes its
room on the disk once.
"""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from macrolens.models.data.information import InformationSet
    from macrolens.models.nowcast.estimator import Estimator

ESTIMATOR, INFORMATION = "model.pkl", "information.pkl"


@dataclass(frozen=True)
class OutlookModel:
    """`estimator.forecast` takes any information set. This one is the last that it served."""

    estimator: "Estimator"
    information: "InformationSet"

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        """A forecast for each row's `target` and `horizon`."""
        paths, origin = self.estimator.forecast(self.information), self.information.origin
        asked = zip(X["target"], X["horizon"], strict=True)
        return np.array([paths[target].forecast[origin + int(ahead)] for target, ahead in asked])


def _load_pyfunc(folder: str) -> OutlookModel:
    """MLflow calls this by name."""
    parts = (pickle.loads(Path(folder, name).read_bytes()) for name in (ESTIMATOR, INFORMATION))
    return OutlookModel(*parts)
