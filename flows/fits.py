"""Jobs as Prefect tasks. A task is a thread that hands its job to a worker process."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.futures import as_completed
from prefect.task_runners import ThreadPoolTaskRunner

from macrolens.tasks.pipeline.fit_cache import FitFailed, Job, JobCache
from macrolens.tasks.runtime.progress import Advance
from macrolens.tasks.runtime.workers import WorkerDied, Workers

RETRIES = 2


class Batch:
    """Jobs by key. Prefect sends a flow's parameters to Dask with each task; this stays behind."""

    __slots__ = ("advance", "cache", "due")

    def __init__(self, due: Mapping[str, Job], cache: JobCache, advance: Advance) -> None:
        self.due, self.cache, self.advance = due, cache, advance

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return object, ()


def _worker_died(task: Any, task_run: Any, state: Any) -> bool:
    """A fit that failed by itself would only fail again."""
    return isinstance(state.result(raise_on_failure=False), WorkerDied)


# Prefect's own cache misses edits to helper modules, so the key is ours.
@task(
    task_run_name="{label}",
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=RETRIES,
    retry_condition_fn=_worker_died,
)
def fit(batch: Batch, workers: Workers, key: str, label: str) -> None:
    failures = batch.cache.fill(key, batch.due[key], workers)
    batch.advance(batch.due[key].cost)
    if failures:
        raise FitFailed(failures)


def run(batch: Batch, workers: Workers, scheduler: str | None) -> None:
    if scheduler:
        from macrolens.flows.cluster import on_cluster

        on_cluster(scheduler, batch)
    elif FlowRunContext.get():
        _on_workers(batch, workers)
    else:
        refit(batch, workers)


@flow(validate_parameters=False, persist_result=False)
def refit(batch: Batch, workers: Workers) -> None:
    _on_workers(batch, workers)


def _on_workers(batch: Batch, workers: Workers) -> None:
    # One thread more than workers, so that a worker never waits for a result to be stored.
    with ThreadPoolTaskRunner(max_workers=workers.count + 1) as runner:
        try:
            shared = {"batch": batch, "workers": workers}
            futures = [
                runner.submit(fit, shared | {"key": key, "label": job.label})
                for key, job in batch.due.items()
            ]
            for future in as_completed(futures):
                with suppress(FitFailed):
                    future.result()
        except BaseException:
            workers.close()  # the tasks still queued then end at once
            raise
