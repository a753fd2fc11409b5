"""MLflow's pages for a workspace's store, on loopback."""

import sys
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.runtime.links import keep_output_private, private_link
from macrolens.tasks.runtime.servers import Server, free_port
from macrolens.tasks.tracking import landing, store
from macrolens.tasks.workspace import Workspace


def serve(workspace: Workspace, port: int | None, say: Callable[[str], None]) -> None:
    remote = store.remote_uri(workspace)
    if remote and remote.startswith("http"):
        say("Runs go to the server in MLFLOW_TRACKING_URI or mlflow/tracking.yaml. Open that.")
        return
    chosen = free_port(port or store.settings(workspace).port)
    if port and chosen != port:
        raise InputError(f"Port {port} is in use. Choose another with --port.")
    from mlflow.server.constants import ARTIFACT_ROOT_ENV_VAR, BACKEND_STORE_URI_ENV_VAR

    environment = {
        BACKEND_STORE_URI_ENV_VAR: remote or store.local_uri(workspace),
        ARTIFACT_ROOT_ENV_VAR: store.artifacts_uri(workspace),
    }
    log = workspace.logs / "mlflow-ui.log"
    start = _start_page(store.open_client(workspace))
    server = Server("macrolens.tasks.tracking.ui_app:pages", chosen, environment, log)
    address = server.page + start
    with closing(server), private_link(address) as link, suppress(KeyboardInterrupt):
        server.wait_until_up()
        keep_output_private()
        say(f"MLflow is at {address} (Ctrl-C stops it).")
        if sys.stdout.isatty():
            webbrowser.open(link)
        server.process.wait()
        raise MacrolensError(f"MLflow stopped by itself. Its log is {log}.")


def _start_page(client: Any) -> str:
    """The study that is running, or else the ranking of the one that ran last."""
    studies = client.search_experiments(filter_string="name != 'Default'")
    by_id = {each.experiment_id: each for each in studies}
    running = f"{landing.IN_PROGRESS} and attributes.status = 'RUNNING'"
    for wanted in (running, "tags.level = 'study'") if by_id else ():
        for run in client.search_runs(list(by_id), wanted, max_results=1):
            study = by_id[run.info.experiment_id]
            ranked = wanted != running and landing.VIEW_TAG in study.tags
            return landing.page(study.experiment_id, ranked=ranked)
    return ""
