"""Ingest: files become validated snapshots, and snapshots become the warehouse."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from macrolens.tasks.store import cache, intake, snapshots, warehouse
from macrolens.tasks.store.batches import in_batches
from macrolens.tasks.store.intake import ImportResult
from macrolens.tasks.store.placement import Item
from macrolens.tasks.studies.params import target_series
from macrolens.tasks.workspace import Workspace

__all__ = ["ImportResult", "Item", "ingest", "ingest_stored"]


class Refused(Exception):
    """Fails the task of a file that was refused. The flow goes on with the others."""

    def __init__(self, outcome: ImportResult) -> None:
        super().__init__(outcome.message)
        self.outcome = outcome


def _judging(judge: Callable[..., ImportResult], name: str) -> Callable[..., ImportResult]:
    @task(name=name, cache_policy=NO_CACHE, persist_result=False)
    def attempt(call: Callable[[], ImportResult]) -> ImportResult:
        if (outcome := call()).status == "refused":
            raise Refused(outcome)
        return outcome

    def judged(*arguments: object) -> ImportResult:
        try:
            return attempt(partial(judge, *arguments))
        except Refused as refused:
            return refused.outcome

    return judged


_keep = _judging(intake.keep, "store")
_check_stored = _judging(intake.check_stored, "parse and validate")
_check_ahead = task(cache.check_ahead, name="parse and validate together", cache_policy=NO_CACHE)
_verify = task(snapshots.verify, name="verify hashes", cache_policy=NO_CACHE)
_refresh = task(warehouse.refresh, name="build the warehouse", cache_policy=NO_CACHE)


@task(name="parse and validate files", cache_policy=NO_CACHE, persist_result=False)
def _examine(workspace: Workspace, items: list[Item]) -> Iterator[intake.Examined]:
    yield from in_batches(workspace, intake.examine, items)


@flow(name="ingest", validate_parameters=False, persist_result=False)
def ingest(
    workspace: Workspace,
    items: list[Item],
    on_outcome: Callable[[ImportResult], object] | None = None,
) -> list[ImportResult]:
    """Take in each file, in order. One that is refused does not stop the others."""
    outcomes, targets = [], target_series(workspace)
    with workspace.lock():
        # All are read before any is kept, since a later vintage confirms an earlier one's values.
        batch = [
            *_examine(workspace, [replace(item, targets=item.targets | targets) for item in items])
        ]
        for examined in batch:
            # A task costs as much as storing a file. Among many, only a refused one gets its own.
            alone = examined.refusal or len(items) <= intake.FEW_FILES
            outcomes.append((_keep if alone else intake.keep)(workspace, examined, batch))
            if on_outcome:
                on_outcome(outcomes[-1])
        _refresh(workspace)
    return outcomes


@flow(name="ingest-stored", validate_parameters=False, persist_result=False)
def ingest_stored(workspace: Workspace) -> list[ImportResult]:
    """Load snapshots that are on disk but not in the warehouse, as in a fresh clone.

    An altered snapshot fails the flow. One that fails validation stops only what reads it.
    """
    _verify(workspace)
    due = cache.unchecked(workspace)
    _check_ahead(workspace, due)
    # Only a snapshot that the batch refused needs a task of its own, to show it as failed.
    outcomes = [
        (intake.check_stored if cache.is_cached(workspace, each) else _check_stored)(
            workspace, each
        )
        for each in due
    ]
    _refresh(workspace)
    return outcomes
