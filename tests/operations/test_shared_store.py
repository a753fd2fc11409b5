"""Workspaces that log to one MLflow store, and a local store that is damaged."""

import shutil
from pathlib import Path

import pytest
from mlflow import MlflowClient

from macrolens.models.errors import MacrolensError
from macrolens.tasks.record import entries
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking import registry, study_log
from macrolens.tasks.tracking.progress import Progress
from macrolens.tasks.tracking.run import MlflowRun
from macrolens.tasks.tracking.store import open_client
from macrolens.tasks.workspace import Workspace
from tests.support import copy_workspace, unpack_workspace

MODEL = "economy.cpi.h1.ridge"


@pytest.fixture
def ours(tmp_path):
    return unpack_workspace(Path(__file__).with_name("released_0_2.txz"), tmp_path / "a" / "space")


@pytest.fixture
def team(ours, tmp_path, monkeypatch):
    """The store in which the release logged `ours`, as a team's database."""
    uri = f"sqlite:///{shutil.copyfile(ours.mlflow / 'mlflow.db', tmp_path / 'team.db')}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    (tmp_path / "current").mkdir()
    monkeypatch.chdir(tmp_path / "current")
    yield MlflowClient(uri, uri)
    assert not [*Path.cwd().iterdir()]


def log(workspace, fingerprint, finish=True):
    """As the last stage logs new results, with one model. Gives the study's run."""
    results = Results(workspace.results / "economy")
    entry = entries.Entry(workspace.record / "economy" / entries.entries(workspace)[-1].name)
    results.meta["fingerprint"] = entry.meta["fingerprint"] = fingerprint
    run = MlflowRun("ridge", "", model=workspace.params_file, registered_as=MODEL)
    study = study_log.log_models(workspace, results, lambda: [run])
    if finish:
        study_log.finish_study(workspace, results, study)
        registry.register(workspace, entry)
    return study.info


def version_of(team, fingerprint):
    [version] = team.search_model_versions(f"tags.fingerprint = '{fingerprint}'")
    return version


def test_a_moved_workspace_keeps_its_models_and_a_copy_gets_its_own(ours, team, tmp_path):
    log(ours, "first")
    assert (version_of(team, "first").name, version_of(team, "first").version) == (MODEL, 3)
    copy = copy_workspace(ours, tmp_path / "b" / "space")
    moved = Workspace.open(ours.root.rename(tmp_path / "elsewhere"))
    for workspace, fingerprint in (copy, "copied"), (moved, "moved"), (copy, "again"):
        log(workspace, fingerprint)
        assert version_of(team, fingerprint).source.startswith(workspace.mlflow.as_uri())
    assert (version_of(team, "moved").name, version_of(team, "moved").version) == (MODEL, 4)
    assert version_of(team, "first").source.startswith(moved.mlflow.as_uri())
    assert version_of(team, "copied").name == version_of(team, "again").name
    assert version_of(team, "copied").name.startswith("economy-space-")
    assert not ours.root.exists()


def test_an_experiment_from_another_record_is_left_alone(ours, team):
    experiment = team.get_experiment_by_name("economy").experiment_id
    theirs = team.create_run(experiment, tags={"level": "study", "fingerprint": "theirs"})
    team.set_terminated(theirs.info.run_id)
    assert log(ours, "ours").experiment_id != experiment
    assert len(team.search_model_versions(f"name = '{MODEL}'")) == 2


@pytest.mark.parametrize("name", ["", "forecasting"])
def test_only_a_workspace_s_own_unfinished_runs_are_withdrawn(ours, team, tmp_path, name):
    (ours.mlflow / "tracking.yaml").write_text(f"name: {name}\n")
    unfinished = [Progress(ours, "economy").run_id, log(ours, "same", finish=False).run_id]
    clone = copy_workspace(ours, tmp_path / "b" / "space")
    Progress(clone, "economy").end()
    log(clone, "same")
    assert {team.get_run(run).info.lifecycle_stage for run in unfinished} == {"active"}
    Progress(ours, "economy").end()
    log(ours, "next")
    assert {team.get_run(run).info.lifecycle_stage for run in unfinished} == {"deleted"}
    log(clone, "last")
    assert (version_of(team, "last").name == MODEL) == bool(name)


def test_an_experiment_that_logged_to_the_current_folder_stops(ours, team):
    team.rename_experiment(team.get_experiment_by_name("economy").experiment_id, "earlier")
    experiment = team.create_experiment("economy")
    assert "current/mlruns" in team.get_experiment(experiment).artifact_location
    run = log(ours, "new")
    assert run.experiment_id == experiment and run.artifact_uri.startswith(ours.mlflow.as_uri())


DAMAGE = {
    "other bytes": lambda whole: b"not SQLite" * 500,
    "empty": lambda whole: b"",
    "cut short": lambda whole: whole[: len(whole) // 2],
    "holes": lambda whole: whole[: len(whole) // 2].ljust(len(whole), b"\0"),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_store_is_named_and_kept(ours, damage):
    database = ours.mlflow / "mlflow.db"
    database.write_bytes(damage(database.read_bytes()))
    with pytest.raises(MacrolensError, match=r"mlflow\.db is damaged.*Move it away"):
        log(ours, "new")
    assert database.exists()


def test_a_new_store_takes_nothing_from_the_log_of_one_that_was_moved_away(ours):
    (ours.mlflow / "mlflow.db").rename(ours.root / "damaged.db")
    (ours.mlflow / "mlflow.db-wal").write_bytes(b"its last changes")
    log(ours, "new")
    assert [version.name for version in open_client(ours).search_model_versions()] == [MODEL]
    assert (ours.mlflow / "before.mlflow.db-wal").read_bytes() == b"its last changes"
