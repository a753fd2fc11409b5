"""One MLflow run, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd


class Ranking(NamedTuple):
    metrics: tuple[str, ...]  # the few to show; the first ranks
    ascending: bool


@dataclass(frozen=True)
class MlflowRun:
    name: str
    description: str
    tags: dict[str, Any] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    series: dict[str, dict[int, float]] = field(default_factory=dict)  # metric → step → value
    artifacts: Mapping[str, str | bytes | Path] = field(default_factory=dict)  # by file name
    model: Path | None = None  # a pickled scikit-learn-style estimator, which is never loaded here
    information: Path | None = None  # in an outlook, the pickled data that the model forecasts from
    registered_as: str | None = None  # its model's name in the registry, for a headline model
    ranked_by: Ranking | None = None  # of a headline run, and its rivals
    link: tuple[str, str] | None = None  # words, and an artifact, to link from the experiment


def steps(periods: pd.Series) -> pd.Series:
    """A metric's step is its period in digits: 20241 is 2024Q1."""
    return periods.str.replace(r"\D", "", regex=True).astype(int)
