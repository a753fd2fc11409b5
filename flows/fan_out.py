"""Jobs as Prefect tasks. A task is a thread that hands its job to a worker process."""

from collections.abc import Mapping, Sequence

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.task_runners import ThreadPoolTaskRunner

from macrolens.flows.context import Run
from macrolens.tasks.pipeline.fit_cache import Job, Packed
from macrolens.tasks.report.publishing import warm_up
from macrolens.tasks.runtime import cluster
from macrolens.tasks.runtime.progress import Advance


def fan_out(run: Run, jobs: Sequence[Job]) -> list[str]:
    """Run the jobs that are not cached, longest first. Gives each one's key in `run.cache`."""
    keys = [run.cache.key(job) for job in jobs]
    due = {
        key: job for key, job in zip(keys, jobs, strict=True) if run.force or not run.cache.has(key)
    }
    kept = len(set(keys)) - len(due)
    if not due:
        run.reporter.say(f"  All {kept} batches of fits are cached.")
        return keys
    cached = f" ({kept} more are cached)" if kept else ""
    scheduler = cluster.scheduler()
    workers = f"{run.workers.count} worker{'s' * (run.workers.count > 1)}"
    place = "the Dask cluster" if scheduler else workers
    run.reporter.say(f"  {len(due)} batch{'es' * (len(due) > 1)} of fits on {place}{cached}.")
    due = dict(sorted(due.items(), key=lambda pair: -pair[1].cost))
    with run.reporter.progress("fitting", sum(job.cost for job in due.values())) as advance:
        if scheduler:
            _on_cluster(run, due, advance, scheduler)
        else:
            _on_workers(run, due, advance)
    return keys


def _on_cluster(run: Run, due: Mapping[str, Job], advance: Advance, scheduler: str) -> None:
    from macrolens.flows.cluster import Batch, train

    def keep(key: str, packed: Packed) -> None:
        run.cache.write(key, packed)
        advance(due[key].cost)

    train(scheduler, f"train {run}", Batch(due, keep))


def _on_workers(run: Run, due: Mapping[str, Job], advance: Advance) -> None:
    # One thread more than workers, so that a worker never waits for a result to be stored.
    runner: ThreadPoolTaskRunner = ThreadPoolTaskRunner(max_workers=run.workers.count + 1)

    # Prefect's own cache misses edits to helper modules, so the key is ours.
    @task(name="fit", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
    def fit(key: str, label: str) -> None:
        run.cache.fill(key, due[key], run.workers)
        advance(due[key].cost)

    @flow(name="train", flow_run_name=f"train {run}", task_runner=runner)
    def train() -> None:
        try:
            for future in as_completed([fit.submit(key, due[key].label) for key in due]):
                future.result()
                warm_up()
        except BaseException:
            run.workers.close()  # the tasks still queued then end at once
            raise

    train()
