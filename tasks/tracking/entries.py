"""One MLflow run, as plain data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Entry:
    name: str
    description: str
    tags: dict[str, Any] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    series: dict[str, dict[int, float]] = field(default_factory=dict)  # metric → step → value
    artifacts: dict[str, str | bytes] = field(default_factory=dict)  # by file name
    model: Path | None = None  # a pickled scikit-learn-style estimator, which is never loaded here
    link: tuple[str, str] | None = None  # words, and an artifact, to link from the experiment
