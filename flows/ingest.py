"""Ingest: files become validated snapshots, and snapshots become the warehouse."""

from collections.abc import Callable
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from macrolens.tasks.store import cache, intake, snapshots, warehouse
from macrolens.tasks.store.intake import Outcome
from macrolens.tasks.store.placement import Item
from macrolens.tasks.workspace import Workspace

__all__ = ["Item", "Outcome", "ingest", "ingest_stored"]


class Refused(Exception):
    """Fails the task of a file that was refused. The flow goes on with the others."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.message)
        self.outcome = outcome


def _judging(judge: Callable[[Workspace, Any], Outcome], name: str) -> Callable[..., Outcome]:
    @task(name=name, cache_policy=NO_CACHE, persist_result=False)
    def attempt(workspace: Workspace, file: Any) -> Outcome:
        if (outcome := judge(workspace, file)).status == "refused":
            raise Refused(outcome)
        return outcome

    def judged(workspace: Workspace, file: Any) -> Outcome:
        try:
            return attempt(workspace, file)
        except Refused as refused:
            return refused.outcome

    return judged


_take_in = _judging(intake.take_in, "parse, validate and store")
_check_stored = _judging(intake.check_stored, "parse and validate")
_verify = task(snapshots.verify, name="verify hashes", cache_policy=NO_CACHE)
_refresh = task(warehouse.refresh, name="build the warehouse", cache_policy=NO_CACHE)


@flow(name="ingest", validate_parameters=False, persist_result=False)
def ingest(
    workspace: Workspace, items: list[Item], on_outcome: Callable[[Outcome], object] | None = None
) -> list[Outcome]:
    """Take in each file, in order. One that is refused does not stop the others."""
    outcomes = []
    with workspace.lock():
        for item in items:
            outcomes.append(_take_in(workspace, item))
            if on_outcome:
                on_outcome(outcomes[-1])
        _refresh(workspace)
    return outcomes


@flow(name="ingest-stored", validate_parameters=False, persist_result=False)
def ingest_stored(workspace: Workspace) -> list[Outcome]:
    """Load snapshots that are on disk but not in the warehouse, as in a fresh clone.

    An altered snapshot fails the flow. One that fails validation stops only what reads it.
    """
    _verify(workspace)
    outcomes = [_check_stored(workspace, snapshot) for snapshot in cache.unchecked(workspace)]
    _refresh(workspace)
    return outcomes
