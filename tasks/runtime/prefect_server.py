"""The Prefect server that a command's flows report to: the user's, or one of its own."""

import json
import logging
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from macrolens.models.errors import MacrolensError
from macrolens.tasks.runtime.logs import logging_to
from macrolens.tasks.runtime.servers import Server, free_port
from macrolens.tasks.workspace import Workspace, read_yaml

_RECORDED_WITHIN = timedelta(seconds=5)
_ADDRESS = re.compile(r"https?://[\w.:@%-]+")
_inside = ContextVar("inside_a_session", default=False)

# The paths are relative to the server's home, whose name an address might not be able to spell.
_APART = {
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
    "PREFECT_PROFILES_PATH": "no-profiles.toml",
    "PREFECT_UI_API_URL": "/api",
}
# A server that lasts one command needs no page, scheduler, block catalogue or automations.
_BRIEF = {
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
) -> Iterator[Server]:
    """Serve Prefect's API on loopback from `home`, and point this process's environment to it."""
    home = home.absolute()
    started = home / "started"
    if not started.exists():  # a kill during the first start leaves a half-migrated database
        shutil.rmtree(home, ignore_errors=True)
    # Any setting of the user's could lead it to a team's database or queue. So it gets none of
    # their variables, and runs away from their prefect.toml, pyproject.toml and .env.
    environment = dict.fromkeys(name for name in os.environ if name.upper().startswith("PREFECT_"))
    environment |= _APART | (_BRIEF if brief else {}) | {"PREFECT_HOME": str(home)}
    factory = f"macrolens.tasks.runtime.prefect_app:{'brief' if brief else 'full'}"
    server = Server(factory, free_port(port), environment, home / "server.log", folder=home)
    with closing(server), _exported(_client_variables(server)):
        meanwhile()
        try:
            server.wait_until_up()
        except MacrolensError:
            started.unlink(missing_ok=True)  # its database may be damaged, and is only history
            raise
        started.touch()
        yield server


def _client_variables(server: Server) -> dict[str, str]:
    """Prefect sends a custom header on all its websockets, but its own login only on some."""
    headers = json.dumps({"Authorization": f"Bearer {server.token}"})
    return {"PREFECT_API_URL": f"{server.address}/api", "PREFECT_CLIENT_CUSTOM_HEADERS": headers}


@contextmanager
def _exported(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def prefect_session(
    workspace: Workspace, meanwhile: Callable[[], object] = object, home: str = "prefect"
) -> Iterator[None]:
    """Let flows run. `meanwhile` is called while the server starts: a place for slow imports."""
    if _inside.get():
        yield
        return
    with _session(workspace, workspace.state / home, meanwhile):
        yield


def lasting_session(
    workspace: Workspace, port: int, meanwhile: Callable[[], object]
) -> AbstractContextManager[Server | None]:
    """For a deployment. Gives the server if it is local, which then has a scheduler and pages."""
    # Commands start their own servers meanwhile, so this one has a database apart.
    return _session(workspace, workspace.state / "prefect-schedule", meanwhile, port)


@contextmanager
def _session(
    workspace: Workspace, home: Path, meanwhile: Callable[[], object], port: int | None = None
) -> Iterator[Server | None]:
    """Gives the server if it is a local one. With a `port` it is a full server."""
    import httpx

    from macrolens.tasks.runtime.network import bypass_proxy_for_loopback

    bypass_proxy_for_loopback(_named_addresses(workspace))
    os.environ.setdefault("PREFECT_HOME", str(home))
    logging.raiseExceptions = False  # on a full disk, each line would print a traceback
    own = not os.environ.get("PREFECT_API_URL")

    def prepare() -> None:
        import prefect.main  # noqa: F401  (sets up Prefect's logging, which is then redirected)

        meanwhile()

    with ExitStack() as stack:
        server = None
        if own:
            launch = local_server(home, brief=port is None, port=port or 0, meanwhile=prepare)
            server = stack.enter_context(launch)
        else:
            prepare()
        stack.enter_context(logging_to(workspace.logs / "macrolens.log"))
        stack.enter_context(following_the_environment())
        _check_reachable()
        stack.callback(_inside.reset, _inside.set(True))
        stack.callback(_flush, _history_senders(), datetime.now(UTC) if own else None)
        try:
            if own:
                _close_abandoned()
            yield server
        except httpx.HTTPError as error:
            cause = "Is the disk full?" if own else "Check PREFECT_API_URL."
            raise MacrolensError(
                f"The Prefect server failed ({type(error).__name__}). {cause} "
                "Run again: finished fits are kept."
            ) from error


@contextmanager
def following_the_environment() -> Iterator[None]:
    """Use the server that the environment names now. Prefect read it once, on being imported."""
    from prefect.settings import Settings, temporary_settings

    url, headers = os.environ["PREFECT_API_URL"], Settings().client.custom_headers
    with temporary_settings({"api.url": url, "client.custom_headers": headers}):
        yield


def _named_addresses(workspace: Workspace) -> Iterator[str]:
    """The servers that a user has named, which may be inside the office's network."""
    for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI", "MACROLENS_WEBHOOK"):
        yield from _ADDRESS.findall(os.environ.get(name, ""))
    for path in (workspace.params_file, workspace.mlflow / "tracking.yaml"):
        with suppress(OSError, MacrolensError):  # reported by whatever needs the file
            yield from _ADDRESS.findall(str(read_yaml(path)))


def _close_abandoned() -> None:
    """A local server has just started, so what it shows as running was killed."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    running = FlowRunFilter(state={"type": {"any_": ["RUNNING", "PENDING"]}})
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=running):
            client.set_flow_run_state(
                run.id, Crashed(message="The process was killed."), force=True
            )


def _check_reachable() -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise MacrolensError(
                f"The Prefect server at {client.api_url.host} does not answer ({error}). "
                "Start it, or unset PREFECT_API_URL to use a local one."
            )


def _history_senders() -> list[Any]:
    """Prefect has no public way to wait until its events and logs are sent."""
    try:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        return [EventsWorker.drain_all, APILogWorker.drain_all]
    except (ImportError, AttributeError) as error:
        raise MacrolensError(
            f"This version of Prefect does not work with macrolens ({error}). "
            "`macrolens doctor` names the versions that do."
        ) from None


def _flush(senders: list[Any], own_since: datetime | None) -> None:
    """Send the history of tasks while the server still listens."""
    import httpx

    for send in senders:
        send(timeout=10)
    if own_since:
        with suppress(httpx.HTTPError):  # only history is at stake
            _wait_for_history(own_since)


def _wait_for_history(since: datetime) -> None:
    """A server records tasks in batches, and drops the last batch if it is stopped at once."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.sorting import TaskRunSort

    seen = None
    with get_client(sync_client=True) as client:
        for _ in range(10):
            newest = client.read_task_runs(sort=TaskRunSort.EXPECTED_START_TIME_DESC, limit=3)
            states = [(run.id, run.state_type) for run in newest]
            ended = newest[0].end_time if newest else None
            # A study's last task is seconds old by now, so its batch is in.
            if states == seen or (ended and since < ended < datetime.now(UTC) - _RECORDED_WITHIN):
                return
            seen = states
            time.sleep(1.1)
