"""Jobs as Prefect tasks on a Dask cluster. Inputs and results travel with the tasks."""

import time
from concurrent.futures import CancelledError
from typing import Any

from distributed import KilledWorker
from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.settings import PREFECT_API_URL
from prefect_dask import DaskTaskRunner

from macrolens.flows.fits import Batch
from macrolens.models.errors import MacrolensError
from macrolens.tasks.pipeline import code
from macrolens.tasks.pipeline.fit_cache import FitFailed, Packed, failures
from macrolens.tasks.runtime import cluster

PATIENCE = 300  # seconds without any worker


@task(name="fit", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
def _fit(parcel: bytes, expected: dict[str, Any], label: str) -> Packed:
    packed = cluster.fit(parcel, expected)
    if reasons := failures(packed):
        raise FitFailed(reasons, packed)
    return packed


@flow(name="fit on the cluster", validate_parameters=False, persist_result=False)
def _send(batch: Batch) -> None:
    runner = FlowRunContext.get().task_runner
    try:
        client = runner.client
    except OSError:
        certificate = f" If it runs, check {cluster.TLS_SETTINGS}." * ("tls://" in runner.address)
        raise MacrolensError(
            f"The Dask scheduler at {runner.address} does not answer. Start it, or unset "
            f"{cluster.VARIABLE} to fit on this machine.{certificate}"
        ) from None
    workers = _wait_for_workers(client)
    cluster.check_workers(client, PREFECT_API_URL.value())
    waiting, flying, counted = list(batch.due)[::-1], dict[str, Any](), time.monotonic()
    while waiting or flying:
        # Each task carries its data, so only a few for each worker are sent ahead.
        while waiting and len(flying) < 4 * workers:
            job = batch.due[key := waiting.pop()]
            flying[key] = _fit.submit(cluster.parcel(job), code.describe(), job.label)
        for key in [key for key, future in flying.items() if future.wrapped_future.done()]:
            if (packed := _result(flying[key], batch.due[key].label)) is not None:
                batch.cache.write(key, packed)
                batch.advance(batch.due[key].cost)
                del flying[key]
        if time.monotonic() - counted > 5:
            workers, counted = _wait_for_workers(client), time.monotonic()
        time.sleep(0.05)


def _result(future: Any, label: str) -> Packed | None:
    """None if the worker died with it, and Dask is at work on it again."""
    try:
        return future.result(timeout=30)
    except FitFailed as failed:
        return failed.packed
    except TimeoutError:
        return None
    except KilledWorker:
        raise MacrolensError(
            f"Several Dask workers died on '{label}', perhaps for want of memory. "
            "Run again: finished fits are kept."
        ) from None
    except CancelledError:
        raise _lost() from None


def _wait_for_workers(client: Any) -> int:
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        if client.status != "running":
            raise _lost()
        if workers := client.nthreads():
            cluster.require_tls(workers)
            return len(workers)
        time.sleep(0.5)
    raise MacrolensError(
        f"The Dask cluster has had no worker for {PATIENCE} s. Start some, and run again: "
        "finished fits are kept."
    )


def _lost() -> MacrolensError:
    return MacrolensError("The Dask scheduler was lost. Run again: finished fits are kept.")


def on_cluster(address: str, batch: Batch) -> None:
    _send.with_options(task_runner=DaskTaskRunner(address=address))(batch)
