"""Has a Prefect runner carry out the run that is due, while its caller stays free.

A terminal sends Ctrl-C to the process of that run too. It would print a traceback there, and leave
the run's state unsettled, so that process is made to ignore it.
"""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from contextvars import copy_context
from multiprocessing import resource_tracker
from pathlib import Path

from prefect.runner import Runner

from macrolens.tasks.runtime.logs import send_output_to
from macrolens.tasks.runtime.output import print_any_character
from macrolens.tasks.runtime.progress import Reporter
from macrolens.tasks.runtime.workers import end_with

_POLL = 0.2  # seconds


@contextmanager
def in_a_runs_process(reporter: Reporter, log: Path) -> Iterator[None]:
    """Leaves the terminal to the `reporter` and to warnings. Prefect prints many tracebacks."""
    end_with(os.getppid())
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print_any_character()
    encoding, errors = sys.stdout.encoding, sys.stdout.errors
    with os.fdopen(os.dup(1), "w", 1, encoding, errors) as terminal, redirect_stderr(terminal):
        reporter.console.file = terminal
        with suppress(OSError):  # a full disk is for the run to find, and to announce
            send_output_to(log)
        yield


class Attempt(threading.Thread):
    """A daemon, since a runner whose server is down takes minutes to give up."""

    def __init__(self, runner: Runner) -> None:
        super().__init__(daemon=True)
        self.error: Exception | None = None
        self._runner, self._settings, self._cancelled = runner, copy_context(), threading.Event()

    def run(self) -> None:
        _block_ctrl_c()
        try:
            self._settings.run(asyncio.run, self._run())
        except Exception as error:
            logging.getLogger(__name__).exception("The runner failed.")
            self.error = error

    async def _run(self) -> None:
        running = asyncio.create_task(self._runner.start(run_once=True))
        while not running.done():
            if self._cancelled.is_set() and self._runner.started:
                await self._runner.cancel_all()  # a run that was just starting escapes at first
            await asyncio.wait([running], timeout=_POLL)
        running.result()

    def cancel(self, patience: float) -> None:
        """Through Prefect, which lets the run tidy up, and after `patience` seconds by force."""
        self._cancelled.set()
        self.join(patience)
        for process in multiprocessing.active_children():
            process.kill()


def _block_ctrl_c() -> None:
    """The processes that this thread starts inherit the block, so it holds while they load."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # if it started later, it would lift the block
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
