"""What a kind of study does in each stage. Stages are joined by stored tables alone."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import pandas as pd

from macrolens.models.work import Defer, Tables
from macrolens.tasks.pipeline.fit_cache import Job, JobCache
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking.run import MlflowRun

FanOut = Callable[[Sequence[Job]], list[str]]  # runs the jobs not yet cached; gives all their keys


class Stored(Protocol):
    """The tables of the stages so far. Rows of one name follow each other in the stages' order."""

    def has(self, table: str) -> bool: ...
    def table(self, name: str, /, **equals: Any) -> pd.DataFrame: ...
    def rows(self, name: str, /, **equals: Any) -> pd.DataFrame: ...


class Stages(Protocol):
    """Made afresh for each stage, from a workspace and a choice.

    A table whose name starts with an underscore serves later stages, and is not published.
    """

    def train(self, fan_out: FanOut, cache: JobCache) -> Tables: ...
    def explain(self, stored: Stored, fan_out: FanOut, cache: JobCache) -> Tables: ...
    def aggregate(
        self, stored: Stored, fan_out: FanOut, cache: JobCache, defer: Defer
    ) -> Tables: ...

    def describe(self, stored: Stored) -> dict[str, Any]:
        """The kind's own part of study.json."""

    def mlflow_runs(self, results: Results, cache: JobCache) -> Iterable[MlflowRun]:
        """`results` can also read the tables that are not published."""
