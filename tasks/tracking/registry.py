"""The headline models in MLflow's registry: one version of each for every new set of results."""

from typing import Any

from mlflow.exceptions import MlflowException

from macrolens.models.errors import MacrolensError
from macrolens.tasks.record.entries import Entry
from macrolens.tasks.tracking import store
from macrolens.tasks.workspace import Workspace

REGISTERED_AS = "registered_as"  # the tag of a run whose model is registered
_MOST = 5000


def register(workspace: Workspace, entry: Entry) -> None:
    """Register the models of an entry's runs that ask for it."""
    try:
        _register(store.open_client(workspace), entry)
    except MlflowException as error:
        raise MacrolensError(
            f"The results are stored, but MLflow's model registry refused them: "
            f"{error.message[:300]}. Run again when it is mended: fits are kept."
        ) from error


def _register(client: Any, entry: Entry) -> None:
    meta = entry.meta
    same = f"tags.fingerprint = '{meta['fingerprint']}'"
    done = {version.run_id for version in client.search_model_versions(same, max_results=_MOST)}
    experiment = client.get_experiment_by_name(meta["name"]).experiment_id
    headline = f"{same} and tags.{REGISTERED_AS} != ''"
    tags = {"fingerprint": meta["fingerprint"], "entry": entry.name, "vintage": entry.vintage}
    tags["trial"] = str(entry.is_trial).lower()
    for run in client.search_runs([experiment], headline, max_results=_MOST):
        name, run_id = run.data.tags[REGISTERED_AS], run.info.run_id
        if run_id in done:
            continue
        try:
            client.create_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        client.create_model_version(name, f"{run.info.artifact_uri}/model", run_id, tags)
