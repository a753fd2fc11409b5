"""The headline models in MLflow's registry: one version of each for every new set of results."""

from mlflow import MlflowClient
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException

from macrolens.tasks.record.entries import Entry
from macrolens.tasks.tracking import store
from macrolens.tasks.tracking.experiments import experiment_of
from macrolens.tasks.workspace import Workspace

REGISTERED_AS = "registered_as"  # the tag of a run whose model is registered
_MOST = 5000


def register(workspace: Workspace, entry: Entry) -> None:
    """Register the models of an entry's runs that ask for it."""
    with store.storing(workspace) as client:
        _register(client, experiment_of(client, workspace, entry.study), entry)


def _register(client: MlflowClient, experiment: Experiment, entry: Entry) -> None:
    meta = entry.meta
    same = f"tags.fingerprint = '{meta['fingerprint']}'"
    done = {version.run_id for version in client.search_model_versions(same, max_results=_MOST)}
    headline = f"{same} and tags.{REGISTERED_AS} != ''"
    tags = {"fingerprint": meta["fingerprint"], "entry": entry.name, "vintage": entry.vintage}
    tags["trial"] = str(entry.is_trial).lower()
    for run in client.search_runs([experiment.experiment_id], headline, max_results=_MOST):
        name = experiment.name + run.data.tags[REGISTERED_AS].removeprefix(entry.study)
        run_id = run.info.run_id
        if run_id in done:
            continue
        try:
            client.create_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        client.create_model_version(name, f"{run.info.artifact_uri}/model", run_id, tags)
