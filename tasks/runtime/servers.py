"""Servers that a command starts on loopback, and that never outlive it."""

import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from macrolens.models.errors import MacrolensError
from macrolens.tasks import GC_THRESHOLD

HOST = "127.0.0.1"
TOKEN_VARIABLE = "MACROLENS_SERVER_TOKEN"  # other users can read a command line, but not this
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


class Server:
    """An application that uvicorn serves until `close`. Its `factory` puts it behind a `Gate`."""

    def __init__(
        self,
        factory: str,
        port: int,
        environment: Mapping[str, str | None],
        log: Path,
        folder: Path | None = None,
    ) -> None:
        self.port, self.log, self.token = port, log, secrets.token_urlsafe(32)
        self.address = f"http://{HOST}:{port}"
        self.page = f"{self.address}/?token={self.token}"
        # At a lower level, uvicorn would log the token with the address of each call.
        self._arguments = ["--factory", factory, "--log-level", "warning", "--workers", "1"]
        self._arguments += ["--host", HOST, "--port", str(port), "--timeout-graceful-shutdown", "1"]
        self._environment, self._folder = {**environment, TOKEN_VARIABLE: self.token}, folder
        self._running = ExitStack()
        log.parent.mkdir(parents=True, exist_ok=True)
        log.write_bytes(b"")
        self._launch()

    def _launch(self) -> None:
        with self.log.open("ab") as output:
            launch = watched("uvicorn", self._arguments, self._environment, output, self._folder)
            self.process = self._running.enter_context(launch)

    def wait_until_up(self) -> None:
        wait_until_up(self.process, self.port, self.log)

    def restart(self) -> None:
        """With the same address and token."""
        self.close()
        self._launch()
        self.wait_until_up()

    def close(self) -> None:
        self._running.close()


@contextmanager
def watched(
    module: str,
    arguments: Sequence[str],
    environment: Mapping[str, str | None],
    output: IO[bytes] | int,
    folder: Path | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m MODULE` for no longer than the block, or this process, lasts.

    It inherits the environment, less the variables that are None in `environment`.
    """
    python = [sys.executable, "-P"]
    variables = {**os.environ, "PYTHONIOENCODING": "utf-8", **environment}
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
        env={name: value for name, value in variables.items() if value is not None},
        **shielded_from_ctrl_c(),
    )
    try:
        yield process
    finally:
        process.communicate()


def wait_until_up(process: subprocess.Popen[bytes], port: int, log: Path) -> None:
    """Until the port is this server's. Another user's could take it meanwhile, and answer on it."""
    import psutil

    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(psutil.Error):  # a process that is ending cannot be read
            for child in psutil.Process(process.pid).children(recursive=True):
                for connection in child.net_connections("tcp4"):
                    if connection.status == psutil.CONN_LISTEN and connection.laddr.port == port:
                        return
        time.sleep(0.1)
    raise MacrolensError(f"A local server did not start. Its log is {log}.")
