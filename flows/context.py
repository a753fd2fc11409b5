"""What the flows of one study share."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from macrolens.tasks.pipeline.fit_cache import JobCache
from macrolens.tasks.results.tables import Results
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.runtime.workers import Workers
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.tracking.entries import Entry
from macrolens.tasks.workspace import Workspace


class Run:
    """Having slots and no fields, it passes through Prefect without being searched or stored."""

    __slots__ = ("cache", "choice", "force", "reporter", "workers", "workspace")

    def __init__(
        self,
        workspace: Workspace,
        choice: Choice,
        workers: Workers,
        reporter: Reporter,
        force: bool,
    ) -> None:
        self.workspace, self.choice, self.workers = workspace, choice, workers
        self.reporter, self.force = reporter, force
        self.cache = JobCache(workspace.state / "fits")

    def __str__(self) -> str:
        return self.choice.name


class Computed(NamedTuple):
    """What a kind of study gives, besides the tables that it wrote."""

    meta: dict[str, Any]  # its part of study.json
    entries: Callable[[Results], Iterable[Entry]]  # its MLflow runs, made one at a time
