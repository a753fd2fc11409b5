"""The main job through the command line, with the real Prefect, MLflow, DuckDB and DVC."""

import io
import json
import math
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import duckdb
import mlflow
import pandas as pd
import psutil
import pytest
from mlflow.artifacts import download_artifacts
from mlflow.entities import ViewType

from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking.progress import showing
from macrolens.tasks.tracking.store import open_client
from tests.engine.economy import assert_exact
from tests.support import TINY, cli, command, copy_workspace, set_studies

CONTRACT = {
    "forecasts": "target model horizon window origin period forecast actual",
    "weights": "target model horizon window origin train_period weight outcome",
    "scores": "target model horizon window span n rmse relative_rmse",
}


def contents(workspace, study="tiny"):
    return {path.name: path.read_bytes() for path in (workspace.results / study).iterdir()}


def test_the_tables_keep_the_contract(finished):
    results = Results(finished.results / "tiny")
    for name, columns in CONTRACT.items():
        assert set(columns.split()) <= set(results.table(name))
    forecasts = results.table("forecasts")
    assert_exact(forecasts, results.table("weights"))
    combined = forecasts.query("model == 'combined' and horizon == 2").set_index("period")
    assert combined["origin"].iloc[-1] == "2026Q2"
    assert combined["actual"].isna().tolist()[-3:] == [False, True, True]
    # October 2025 was never published, and is taken as halfway between its neighbours.
    third, fourth = 322.169 + 323.291 + 324.245, (324.245 + 325.063) / 2 + 325.063 + 326.031
    assert combined["actual"]["2025Q4"] == pytest.approx(400 * math.log(fourth / third))
    with duckdb.connect(finished.warehouse, read_only=True) as warehouse:
        assert warehouse.sql("SELECT count(*) FROM forecasts").fetchall() == [(len(forecasts),)]
    assert not any(str(finished.root).encode() in each for each in contents(finished).values())


def test_a_second_run_starts_nothing_and_dvc_is_clean(finished, tmp_path):
    workspace = copy_workspace(finished, tmp_path / "copy")
    said = cli(workspace, "run", PREFECT_API_URL="http://127.0.0.1:9/api")  # nothing listens
    assert "tiny: up to date." in said
    assert "Data: sample, vintage 2026-08" in said
    assert str(workspace.results / "tiny" / "report.html") in said
    assert json.loads(command(workspace, "dvc", "status", "--json")) == {}
    assert "inflation.h1.relative_rmse" in command(workspace, "dvc", "metrics", "show")


def test_a_forced_run_on_its_own_server_repeats_every_byte(finished, tmp_path):
    workspace = copy_workspace(finished, tmp_path / "copy")
    said = cli(workspace, "run", "--force", "--jobs", "1", PREFECT_API_URL="", MARK=str(tmp_path))
    assert "on 1 worker." in said
    assert contents(workspace) == contents(finished)
    left = [p for p in psutil.process_iter(["environ"]) if (p.info["environ"] or {}).get("MARK")]
    left = [each for each in left if each.info["environ"]["MARK"] == str(tmp_path)]
    assert psutil.wait_procs(left, timeout=5)[1] == []
    assert len(studies_logged(workspace)) == 1


def studies_logged(workspace):
    client = open_client(workspace)
    experiment = client.get_experiment_by_name("tiny").experiment_id
    return client.search_runs([experiment], "tags.level = 'study'")


def test_mlflow_shows_a_study_s_progress_and_its_failure_but_keeps_neither(finished, tmp_path):
    workspace = copy_workspace(finished, tmp_path / "copy")
    client = open_client(workspace)
    experiment = [client.get_experiment_by_name("tiny").experiment_id]

    def shown(view=ViewType.ACTIVE_ONLY):
        runs = client.search_runs(experiment, "tags.level = 'progress'", view)
        return [(each.info.run_name, each.info.status) for each in runs]

    assert shown() == [] and shown(ViewType.ALL) == [("tiny · report", "FINISHED")]
    with pytest.raises(ValueError, match="No room"), showing(workspace, "tiny") as progress:
        progress.at("train")
        progress.fitted(0.4)
        assert shown() == [("tiny · train, 40% of its fits", "RUNNING")]
        raise ValueError("No room")
    assert shown() == [("tiny · train, 40% of its fits", "FAILED")]
    with showing(workspace, "tiny"):
        assert shown() == [("tiny", "RUNNING")]
    assert shown() == []


def test_after_a_run_the_store_s_one_file_holds_everything(finished, tmp_path):
    workspace = copy_workspace(finished, tmp_path / "copy")
    with showing(workspace, "newest"):
        pass
    # By another process: closing a file here would drop this one's locks on it.
    copy = "import shutil, sys; shutil.copyfile(*sys.argv[1:])"
    backup = tmp_path / "backup.db"
    subprocess.run([sys.executable, "-c", copy, workspace.mlflow / "mlflow.db", backup], check=True)
    with closing(sqlite3.connect(backup)) as connection:
        assert ("newest",) in connection.execute("SELECT name FROM experiments").fetchall()


def test_a_logged_model_is_a_hard_link_to_its_cached_fit(finished):
    """So it takes no more room, and does not go with the cache as a symbolic link would."""
    cached = {path.lstat().st_ino for path in finished.state.glob("fits/*.pkl")}
    logged = {path.lstat().st_ino for path in finished.mlflow.rglob("model.pkl")}
    assert len(logged) == len(TINY["models"]) * len(TINY["horizons"])
    assert logged <= cached


def test_mlflow_holds_each_model_after_a_move_and_without_the_cache(finished, tmp_path):
    first = copy_workspace(finished, tmp_path / "first")
    open_client(first)
    workspace = copy_workspace(first, tmp_path / "second place")
    shutil.rmtree(first.root)
    shutil.rmtree(workspace.state / "fits")
    client, results = open_client(workspace), Results(workspace.results / "tiny")
    [parent] = studies_logged(workspace)
    children = client.search_runs([parent.info.experiment_id], "tags.level = 'model'")
    assert len(children) == len(results.table("scores").groupby(["model", "horizon"]))
    assert {each.info.status for each in [parent, *children]} == {"FINISHED"}

    runs = {each.info.run_name: each for each in children}
    for model in TINY["models"]:
        run = runs[f"inflation · {model} · h2 · expanding"]
        assert run.info.artifact_uri.startswith(workspace.root.as_uri())
        assert run.data.tags["data_hash"] == results.meta["data"][0]["fingerprint"]
        assert results.meta["code"]["fingerprint"][:12] in run.data.tags["code_version"]
        assert (
            run.data.metrics["rmse"] == results.table("scores", model=model, horizon=2)["rmse"][0]
        )
        stored = results.table("forecasts", model=model, horizon=2)["forecast"]
        assert len(client.get_metric_history(run.info.run_id, "forecast")) == len(stored)

        folder = download_artifacts(run.info.artifact_uri, dst_path=str(tmp_path / model))
        weights, row = (pd.read_csv(f"{folder}/{name}.csv") for name in ("weights", "model_input"))
        assert weights["weight"] @ weights["outcome"] == pytest.approx(stored.iloc[-1])
        [predicted] = mlflow.pyfunc.load_model(f"{folder}/model").predict(row)
        assert predicted == pytest.approx(stored.iloc[-1], abs=1e-9)
    assert runs["inflation · random_forest · h1 · expanding"].data.params["n_estimators"] == "20"


def test_dvc_repro_works_in_a_fresh_clone_and_reruns_only_what_changed(finished, tmp_path):
    origin = copy_workspace(finished, tmp_path / "origin")
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Workspace"]):
        command(origin, *git, *arguments)
    subprocess.run(["git", "clone", "-q", origin.root, tmp_path / "clone"], check=True)
    clone = type(origin).open(tmp_path / "clone")
    assert [path.name for path in clone.results.iterdir()] == ["tiny.metrics.json"]
    command(clone, "dvc", "repro")
    assert contents(clone) == contents(finished)

    set_studies(clone, tiny=TINY, unused=TINY | {"scheduled": False})
    # The origin's record is pinned too, and stays missing until it is pulled.
    copies, entry = sorted(json.loads(command(clone, "dvc", "status", "--json")))
    assert copies.startswith("record/_data/") and entry.startswith("record/tiny/0001_")
    set_studies(clone, tiny=TINY | {"models": TINY["models"] | {"ridge": {"alpha": 5}}})
    said = command(clone, "dvc", "repro")
    assert "Stage 'verify' didn't change" in said
    assert "2 batches of fits" in said  # ridge at each horizon
    before, after = (
        pd.read_parquet(io.BytesIO(contents(each)["forecasts.parquet"]))
        for each in (finished, clone)
    )
    changed = set(after["model"][after["forecast"] != before["forecast"]])
    assert changed == {"ridge", "ewa", "combined"}
