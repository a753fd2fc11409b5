"""Which experiment holds a study. On a shared store each belongs to one workspace."""

import re
import secrets
from contextlib import suppress
from urllib.parse import urlsplit

from mlflow import MlflowClient
from mlflow.entities import Experiment, ViewType
from mlflow.exceptions import MlflowException

from macrolens.tasks.files import read_json, write_json
from macrolens.tasks.record import entries
from macrolens.tasks.tracking import store
from macrolens.tasks.workspace import Workspace

OWNER, WRITER = "macrolens.owner", "workspace"  # the tag of an experiment, and that of a run
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")


def experiment_of(client: MlflowClient, workspace: Workspace, study: str) -> Experiment:
    """It bears the study's name, unless another workspace had that first."""
    uri = store.remote_uri(workspace)
    if uri:
        owner = store.settings(workspace).name or identity(workspace)
        apart = f"{study}-{owner}"
        experiment = client.get_experiment_by_name(apart)
        experiment = experiment or _experiment(client, workspace, study, {OWNER: owner})
        if OWNER not in experiment.tags and _is_free(client, workspace, experiment):
            client.set_experiment_tag(experiment.experiment_id, OWNER, owner)
        elif experiment.tags.get(OWNER) != owner:
            experiment = _experiment(client, workspace, apart, {OWNER: owner})
        if _is_database(uri):
            store.move_artifacts(workspace, uri, experiment.name, experiment.artifact_location)
    else:
        experiment = _experiment(client, workspace, study, {})
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return experiment


def own_runs(workspace: Workspace) -> dict[str, str]:
    """The tags of this workspace's runs. Those of its local store are all its own."""
    return {WRITER: identity(workspace)} if store.remote_uri(workspace) else {}


def among_own(workspace: Workspace, condition: str) -> str:
    tags = (f"tags.{name} = '{value}'" for name, value in own_runs(workspace).items())
    return " and ".join([condition, *tags])


def identity(workspace: Workspace) -> str:
    """A name that a workspace keeps when it is moved, and that a copy or a clone does not get."""
    note = workspace.mlflow / "identity.json"
    # Moving a folder keeps its inode, and restoring it from a backup keeps its path.
    place = {"path": str(workspace.root), "inode": workspace.root.stat().st_ino}
    folder = re.sub(r"[^A-Za-z0-9]+", "_", workspace.root.name)[:30]
    name, noted = f"{folder}-{secrets.token_hex(4)}", {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        noted = read_json(note)
        if any(value and noted[key] == value for key, value in place.items()):
            name = noted["name"]
    if noted != place | {"name": name}:
        write_json(note, place | {"name": name})
    return name


def _experiment(
    client: MlflowClient, workspace: Workspace, name: str, tags: dict[str, str]
) -> Experiment:
    if not client.get_experiment_by_name(name):
        uri = store.remote_uri(workspace)
        # A server has a place for artifacts. With a database, MLflow would take the current folder.
        place = None if uri and not _is_database(uri) else store.artifacts_uri(workspace, name)
        try:
            client.create_experiment(
                name, place, tags | {"mlflow.experimentKind": "custom_model_development"}
            )
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another workspace was quicker
                raise
    return client.get_experiment_by_name(name)


def _is_database(uri: str) -> bool:
    return urlsplit(uri).scheme.partition("+")[0] in _DATABASES


def _is_free(client: MlflowClient, workspace: Workspace, experiment: Experiment) -> bool:
    """One without an owner is taken if it is empty, or its newest results are in our record."""
    ids = [experiment.experiment_id]
    if not client.search_runs(ids, run_view_type=ViewType.ALL, max_results=1):
        return True
    held = entries.entries(workspace, experiment.name)
    recorded = {entry.meta["fingerprint"] for entry in held if entry.manifest}
    finished = "tags.level = 'study' and attributes.status = 'FINISHED'"
    newest = client.search_runs(ids, finished, ViewType.ALL, max_results=1)
    return any(run.data.tags.get("fingerprint") in recorded for run in newest)
