"""MLflow's pages for a workspace's store, on loopback."""

import sys
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.runtime.servers import HOST, free_port, serving, wait_until_up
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
    arguments = ["server", "--backend-store-uri", remote or store.local_uri(workspace)]
    arguments += ["--default-artifact-root", store.artifacts_uri(workspace), "--no-serve-artifacts"]
    arguments += ["--host", HOST, "--port", str(chosen), "--workers", "1"]
    log = workspace.logs / "mlflow-ui.log"
    start = _start_page(store.open_client(workspace))
    with serving("mlflow", arguments, {}, log) as process, suppress(KeyboardInterrupt):
        wait_until_up(process, chosen, "/health", log)
        address = f"http://{HOST}:{chosen}/{start}"
        say(f"MLflow is at {address} (Ctrl-C stops it).")
        if sys.stdout.isatty():
            webbrowser.open(address)
        process.wait()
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
