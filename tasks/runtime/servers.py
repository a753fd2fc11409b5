"""Servers that a command starts on loopback, and that never outlive it."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import IO, Any

from macrolens.models.errors import MacrolensError
from macrolens.tasks import GC_THRESHOLD

HOST = "127.0.0.1"
_CREATE_NEW_PROCESS_GROUP = 0x200  # `subprocess` has this name on Windows alone
PATIENCE = 240  # seconds; a first start migrates a database, which is slow on a busy machine
# `python -m`, after setting the collector.
_RUN_MODULE = (
    f"import gc, runpy, sys; gc.set_threshold(*{GC_THRESHOLD}); "
    "runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"
)


def shielded_from_ctrl_c() -> dict[str, Any]:
    """Options for Popen. Ctrl-C then reaches the parent alone, which stops the child in turn."""
    if sys.platform == "win32":  # it has no sessions, and ignores the request for one
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        try:
            probe.bind((HOST, preferred))
        except OSError:
            probe.bind((HOST, 0))
        return probe.getsockname()[1]


@contextmanager
def serving(
    module: str, arguments: Sequence[str], environment: Mapping[str, str], log: Path
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m MODULE` until the block ends, with its output in `log`."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as output, watched(module, arguments, environment, output) as process:
        yield process


@contextmanager
def watched(
    module: str,
    arguments: Sequence[str],
    environment: Mapping[str, str],
    output: IO[bytes] | int,
    folder: Path | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m MODULE` for no longer than the block, or this process, lasts."""
    python = [sys.executable, "-P"]
    process = subprocess.Popen(
        [
            *python,
            "-m",
            "macrolens.tasks.runtime.watchdog",
            *python,
            "-c",
            _RUN_MODULE,
            module,
            *arguments,
        ],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=output,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | dict(environment),
        **shielded_from_ctrl_c(),
    )
    try:
        yield process
    finally:
        process.communicate()


def wait_until_up(process: subprocess.Popen[bytes], port: int, path: str, log: Path) -> None:
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        connection = HTTPConnection(HOST, port, timeout=10)
        try:
            connection.request("GET", path)
            if connection.getresponse().status == 200:
                return
        except (OSError, HTTPException):
            pass
        finally:
            connection.close()
        time.sleep(0.1)
    raise MacrolensError(f"A local server did not start. Its log is {log}.")
