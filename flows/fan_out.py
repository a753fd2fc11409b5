"""Sending jobs to the workers or to a Dask cluster, unless their results are cached."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache

from macrolens.tasks.pipeline.fit_cache import Job, JobCache
from macrolens.tasks.pipeline.job_store import CachedJobs
from macrolens.tasks.runtime import cluster
from macrolens.tasks.runtime.prefect_server import prefect_session
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.runtime.workers import Workers, cores
from macrolens.tasks.workspace import Workspace


class Dispatcher:
    """A `FanOut`. Called in a flow, its tasks belong to that flow."""

    __slots__ = ("cache", "done", "force", "reporter", "start", "watch", "workers")

    def __init__(
        self,
        workspace: Workspace,
        workers: Workers,
        reporter: Reporter,
        force: bool = False,
        start: Callable[[], object] = object,
    ) -> None:
        """`force` repeats cached jobs, once each. `start` is called when there is work to do."""
        self.watch: Callable[[float], object] = float  # is told the share of the work that is done
        self.cache, self.done = JobCache(workspace.state / "fits"), set[str]()
        self.workers, self.reporter, self.force, self.start = workers, reporter, force, start

    def __call__(self, jobs: Sequence[Job]) -> list[str]:
        """Run the jobs that are not cached, longest first. Gives each one's key in the cache."""
        keys = [self.cache.key(job) for job in jobs]
        new = {key: job for key, job in zip(keys, jobs, strict=True) if key not in self.done}
        due = {key: job for key, job in new.items() if self.force or not self.cache.has(key)}
        if due:
            self._run(
                dict(sorted(due.items(), key=lambda pair: -pair[1].cost)), len(new) - len(due)
            )
        elif new:
            self.reporter.say(f"  All {len(new)} batches of fits are cached.")
        self.done.update(keys)
        return keys

    def _run(self, due: dict[str, Job], kept: int) -> None:
        self.start()
        from macrolens.flows import fits

        scheduler, count = cluster.scheduler(), self.workers.count
        place = "the Dask cluster" if scheduler else f"{count} worker{'s' * (count > 1)}"
        cached = f" ({kept} more are cached)" if kept else ""
        self.reporter.say(f"  {len(due)} batch{'es' * (len(due) > 1)} of fits on {place}{cached}.")
        total, finished = sum(job.cost for job in due.values()), list[float]()
        with self.reporter.progress("fitting", total) as show:

            def advance(cost: float) -> None:
                finished.append(cost)
                show(cost)
                self.watch(sum(finished) / total if total else 1)

            fits.run(fits.Batch(due, self.cache, advance), self.workers, scheduler)


@contextmanager
def fanning_out(workspace: Workspace, reporter: Reporter) -> Iterator[CachedJobs]:
    """The fan-out for work outside a run. Prefect starts only when a job is not cached."""
    with ExitStack() as stack:
        workers = Workers(cores(), workspace.logs / "workers.log")

        @cache
        def start() -> None:
            stack.enter_context(_leaving_the_caller_alone())
            # A run may be using the workspace's own server, so this one has a database apart.
            stack.enter_context(prefect_session(workspace, home="prefect-refit"))
            stack.enter_context(closing(workers))

        dispatcher = Dispatcher(workspace, workers, reporter, start=start)
        yield CachedJobs(dispatcher.cache, dispatcher)


@contextmanager
def _leaving_the_caller_alone() -> Iterator[None]:
    """Prefect sets up logging for the whole process, which here may be an analyst's notebook."""
    root, environment = logging.getLogger(), dict(os.environ)
    before = root.level, list(root.handlers), logging.raiseExceptions
    try:
        yield
    finally:
        level, root.handlers, logging.raiseExceptions = before
        root.setLevel(level)
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)
