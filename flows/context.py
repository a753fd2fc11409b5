"""What the flows of one study are given."""

from macrolens.flows.fan_out import Dispatcher
from macrolens.models.settings import Stage
from macrolens.tasks.pipeline import stamps
from macrolens.tasks.results.tables import StoredTables
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.studies.stages import Stages
from macrolens.tasks.workspace import Workspace


class Run:
    """Having slots and no fields, it passes through Prefect without being searched or stored."""

    __slots__ = ("cache", "choice", "defer", "fan_out", "reporter", "workspace")

    def __init__(self, workspace: Workspace, choice: Choice, fan_out: Dispatcher) -> None:
        self.workspace, self.choice, self.fan_out = workspace, choice, fan_out
        self.cache, self.reporter = fan_out.cache, fan_out.reporter
        self.defer = fan_out.workers.defer

    def __str__(self) -> str:
        return self.choice.name

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Prefect sends a task's parameters to Dask with each fit under it. Only the name goes."""
        return str, (str(self),)

    def stages(self) -> Stages:
        return self.choice.kind.stages(self.workspace, self.choice)

    def stored_before(self, stage: Stage) -> StoredTables:
        return StoredTables(stamps.folders_before(self.workspace, self.choice.name, stage))
