"""Keeps a Prefect runner going until Ctrl-C, and then has it cancel the run under way.

A terminal sends Ctrl-C to the process of that run too. It would print a traceback there, and leave
the run's state unsettled, so that process is made to ignore it.
"""

import asyncio
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from multiprocessing import resource_tracker
from typing import Any

_POLL = 0.2  # seconds


def ignore_ctrl_c() -> None:
    """For the process of a run, whose runner decides when it stops."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run_until_ctrl_c(runner: Any) -> None:
    stop = threading.Event()
    with ThreadPoolExecutor(1, initializer=_block_ctrl_c) as thread:
        running = thread.submit(copy_context().run, asyncio.run, _run(runner, stop))
        while not running.done():
            try:
                time.sleep(_POLL)  # on Windows, Ctrl-C does not end a wait for a thread
            except KeyboardInterrupt:
                stop.set()
    running.result()


def _block_ctrl_c() -> None:
    """The processes that this thread starts inherit the block, so it holds while they load."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # if it started later, it would lift the block
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


async def _run(runner: Any, stop: threading.Event) -> None:
    running = asyncio.create_task(runner.start())
    while not running.done():
        if runner.stopping:
            await runner.cancel_all()  # a run that was just starting escapes the first time
        elif stop.is_set() and runner.started:
            await runner.astop()
        await asyncio.wait([running], timeout=_POLL)
    running.result()
