"""One MLflow run, as plain data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class MlflowRun:
    name: str
    description: str
    tags: dict[str, Any] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    series: dict[str, dict[int, float]] = field(default_factory=dict)  # metric → step → value
    artifacts: dict[str, str | bytes] = field(default_factory=dict)  # by file name
    model: Path | None = None  # a pickled scikit-learn-style estimator, which is never loaded here
    registered_as: str | None = None  # its model's name in the registry, for a headline model
    # Of a headline run: the metric by which its rivals are ranked, and whether lower is better.
    ranked_by: tuple[str, bool] | None = None
    link: tuple[str, str] | None = None  # words, and an artifact, to link from the experiment


def steps(periods: pd.Series) -> pd.Series:
    """A metric's step is its period in digits: 20241 is 2024Q1."""
    return periods.str.replace(r"\D", "", regex=True).astype(int)
