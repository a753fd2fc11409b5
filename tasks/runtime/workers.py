"""Worker processes: spawned, with one thread each, and gone when their parent is."""

import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import LifoQueue
from typing import Any

from macrolens.models.errors import MacrolensError
from macrolens.models.work import Result, at_once
from macrolens.tasks import GC_THRESHOLD, ONE_BLAS_THREAD
from macrolens.tasks.runtime.logs import send_output_to

# More threads make LightGBM slower, and forests and torch irreproducible.
ONE_THREAD = ONE_BLAS_THREAD | {"OMP_NUM_THREADS": "1"}


class WorkerDied(MacrolensError):
    """Its job may succeed in a fresh worker."""


def cores() -> int:
    from loky import cpu_count

    return cpu_count()


class Workers:
    """Each worker has an executor of its own, so that one that dies takes only its own job."""

    # Having slots and no fields, it passes through Prefect without being searched.
    __slots__ = ("_closed", "_deferred", "_executors", "_guard", "_idle", "_log", "count")

    def __init__(self, count: int, log: Path) -> None:
        self.count, self._log = count, log
        self._executors: list[Any] = [None] * count
        self._idle: LifoQueue[int] = LifoQueue()
        self._guard, self._closed = threading.Lock(), False
        self._deferred = ThreadPoolExecutor(1)
        for slot in range(count):
            self._idle.put(slot)

    def call(self, function: Callable[[], Result], label: str) -> Result:
        """Run `function` in the next idle worker. It is safe to call from several threads."""
        from loky.process_executor import TerminatedWorkerError

        slot = self._idle.get()
        try:
            return self._executor(slot).submit(function).result()
        except (TerminatedWorkerError, MemoryError):
            self._executors[slot].shutdown(wait=False, kill_workers=True)
            self._executors[slot] = None
            raise WorkerDied(
                f"A worker died on '{label}', perhaps for want of memory. "
                "Run again with fewer --jobs: finished fits are kept."
            ) from None
        finally:
            self._idle.put(slot)

    def defer(self, function: Callable[[], Result], label: str) -> Callable[[], Result]:
        """Run functions one by one in a worker, while this process goes on with other work."""
        if self.count == 1:
            return at_once(function, label)
        return self._deferred.submit(self.call, function, label).result

    def _executor(self, slot: int) -> Any:
        from loky import ProcessPoolExecutor

        with self._guard:
            if self._closed:
                raise MacrolensError("The run was stopped.")
            if self._executors[slot] is None:
                # Loading torch would otherwise pass for a memory leak, and restart the worker.
                environment = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1.5e9"}
                self._executors[slot] = ProcessPoolExecutor(
                    1, initializer=_initialise, initargs=(os.getpid(), self._log), env=environment
                )
            return self._executors[slot]

    def close(self, *, kill: bool = True) -> None:
        with self._guard:
            self._closed = True
        self._deferred.shutdown(wait=False, cancel_futures=True)
        for executor in filter(None, list(self._executors)):
            executor.shutdown(kill_workers=kill)


def _initialise(parent: int, log: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    send_output_to(log)
    warnings.simplefilter("once")
    gc.set_threshold(*GC_THRESHOLD)
    end_with(parent)


def end_with(parent: int) -> None:
    """Make this process end when `parent` does, even by `kill -9`."""
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    import psutil

    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    finally:
        os._exit(1)
