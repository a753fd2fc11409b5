"""The Prefect server that a command's flows report to: the user's, or one of its own."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from macrolens.models.errors import MacrolensError
from macrolens.tasks.logs import logging_to
from macrolens.tasks.servers import HOST, free_port, serving, wait_until_up
from macrolens.tasks.workspace import Workspace

_inside = ContextVar("inside_a_session", default=False)

# A server that lasts one command needs no page, scheduler, block catalogue or automations.
_BRIEF = {
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT__SERVER_FINAL": "1",
    "PREFECT_UI_ENABLED": "0",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    # Prefect rounds this down to whole seconds, and spins at 0.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
}


@contextmanager
def local_server(
    home: Path, *, brief: bool = True, port: int = 0, meanwhile: Callable[[], object] = object
) -> Iterator[str]:
    """Serve Prefect's API on loopback from `home`, and give its address."""
    started = home / "started"
    if not started.exists():  # a kill during the first start leaves a half-migrated database
        shutil.rmtree(home, ignore_errors=True)
    port, log = free_port(port), home / "server.log"
    address = f"http://{HOST}:{port}/api"
    arguments = ["--factory", "prefect.server.api.server:create_app", "--log-level", "warning"]
    arguments += ["--host", HOST, "--port", str(port), "--timeout-graceful-shutdown", "1"]
    environment = {"PREFECT_HOME": str(home), "PREFECT_API_URL": address}
    with serving("uvicorn", arguments, environment | (_BRIEF if brief else {}), log) as process:
        meanwhile()
        wait_until_up(process, port, "/api/health", log)
        started.touch()
        yield address


@contextmanager
def prefect_session(
    workspace: Workspace, meanwhile: Callable[[], object] = object
) -> Iterator[None]:
    """Let flows run. `meanwhile` is called while the server starts: a place for slow imports."""
    if _inside.get():
        yield
        return
    home = workspace.state / "prefect"
    os.environ.setdefault("PREFECT_HOME", str(home))

    def prepare() -> None:
        import prefect.main  # noqa: F401  (sets up Prefect's logging, which is then redirected)

        meanwhile()

    with ExitStack() as stack:
        if address := os.environ.get("PREFECT_API_URL"):
            prepare()
        else:
            address = stack.enter_context(local_server(home, meanwhile=prepare))
        from prefect.settings import PREFECT_API_URL, temporary_settings

        stack.enter_context(logging_to(workspace.state / "logs" / "macrolens.log"))
        stack.enter_context(temporary_settings({PREFECT_API_URL: address}))
        _check_reachable()
        stack.callback(_inside.reset, _inside.set(True))
        stack.callback(_flush, wait="PREFECT_API_URL" not in os.environ)
        yield


def _check_reachable() -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise MacrolensError(
                f"The Prefect server at {client.api_url.host} does not answer ({error}). "
                "Start it, or unset PREFECT_API_URL to use a local one."
            )


def _flush(wait: bool) -> None:
    """Send the history of tasks while the server still listens."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=10)
    if wait:
        _wait_for_history()


def _wait_for_history() -> None:
    """A server records tasks in batches, and drops the last batch if it is stopped at once."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.sorting import TaskRunSort

    seen = None
    with get_client(sync_client=True) as client:
        for _ in range(10):
            newest = client.read_task_runs(sort=TaskRunSort.EXPECTED_START_TIME_DESC, limit=3)
            states = [(run.id, run.state_type) for run in newest]
            if states == seen:
                return
            seen = states
            time.sleep(1.1)
