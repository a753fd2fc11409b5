"""What a fit gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Forecast:
    """Arrays with a row per origin. `weights` has a column per period, NaN outside the window."""

    fitted: np.ndarray
    weights: np.ndarray
    leverage: np.ndarray
    unexplained: np.ndarray
    details: dict[str, np.ndarray]


@dataclass(frozen=True)
class FitResult:
    """One refit's forecasts of one step, or why there are none."""

    step: int
    origins: list[int]
    forecast: Forecast | None = None
    failure: str = ""
    trained_to: list[int] = field(default_factory=list)
    tuned: dict[str, Any] = field(default_factory=dict)
    summary: dict[str, float] = field(default_factory=dict)
    examples: pd.DataFrame = field(default_factory=pd.DataFrame)  # the last origin's features
