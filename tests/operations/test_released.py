"""released_0_1.txz is a whole workspace of release 0.1.0, with its MLflow store and models.

Never make it again. Its user has added the stage `copy`, and ran `alarm` with two --set changes.
"""

import sqlite3
from contextlib import closing, nullcontext
from pathlib import Path
from shutil import copytree

import mlflow
import pandas as pd
import pytest
from typer.testing import CliRunner

from macrolens.cli import app
from macrolens.models.errors import MacrolensError
from macrolens.tasks.audit import auditing, corrections
from macrolens.tasks.audit.corrections import Correction
from macrolens.tasks.audit.tables import file_difference
from macrolens.tasks.pipeline import dvc_stages
from macrolens.tasks.record import entries
from macrolens.tasks.results.tables import Results
from macrolens.tasks.tracking.store import open_client
from macrolens.tasks.workspace import read_yaml
from tests.operations import world
from tests.support import unpack_workspace

CHANGES = ['title=Sweden\'s "alarm" & more', "rules=[uniform, ewa]"]


@pytest.fixture
def released(tmp_path):
    return unpack_workspace(Path(__file__).with_name("released_0_1.txz"), tmp_path / "workspace")


def audit(workspace, *arguments):
    arguments = ["audit", *arguments, "-w", str(workspace.root)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_its_registered_models_load_and_give_their_forecasts(released):
    client, results = open_client(released), Results(released.results / "growth")
    versions = client.search_model_versions()
    assert len(versions) == 10
    for version in versions:
        *_, horizon, model = version.name.split(".")
        folder = released.root / version.source.removeprefix(f"{released.root.as_uri()}/")
        row = pd.read_csv(folder.parent / "model_input.csv")
        [predicted] = mlflow.pyfunc.load_model(str(folder)).predict(row)
        stored = results.table("forecasts", model=model, horizon=int(horizon[1:]))["forecast"]
        assert predicted == pytest.approx(stored.iloc[-1], abs=1e-5)


def test_it_audits_and_runs_to_the_same_numbers_and_keeps_its_user_s_stage(
    released, prefect_api, tmp_path
):
    assert dvc_stages.options_of(released, "alarm") == (CHANGES, [])
    said = audit(released, "alarm")
    assert "The code differs" in said and "The audit passed." in said
    assert not auditing.alterations(released, auditing.subjects(released, ["growth"], None)[0])

    before = copytree(released.results, tmp_path / "before")
    own = read_yaml(released.root / "dvc.yaml")["stages"]["copy"]
    world.run(released, "growth")
    # The one correction: 15 errors two quarters ahead are too few for a confidence set.
    members = pd.read_parquet(path := before / "growth" / "confidence_set.parquet")
    members.loc[members["horizon"] == 2, ["p_value", "included"]] = float("nan"), True
    members.to_parquet(path, index=False)
    for table in before.glob("growth/*.parquet"):
        assert file_difference(table, released.results / "growth" / table.name, 1e-6) is None
    stages = read_yaml(released.root / "dvc.yaml")["stages"]
    assert stages["copy"] == own
    assert {"train-growth", "explain-growth", "aggregate-growth", "train-alarm"} < set(stages)
    assert dvc_stages.options_of(released, "alarm") == (CHANGES, [])
    first, second = entries.entries(released, "growth")
    assert second["previous"] == first.name and not first.faults()
    assert len(open_client(released).search_model_versions()) == 20


def test_the_audit_allows_another_order_and_more_columns_and_names_a_correction(
    released, tmp_path, monkeypatch
):
    """A later release's tables are imitated, in place of a recomputation."""
    later = copytree(released.results / "growth", tmp_path / "later")
    monkeypatch.setattr(auditing, "recomputed", lambda *_: nullcontext(later))
    for name in ("forecasts", "weights", "episodes"):
        table = pd.read_parquet(later / f"{name}.parquet").assign(new=1)
        table.sort_values("model", kind="stable").to_parquet(later / f"{name}.parquet", index=False)
    table.to_parquet(later / "new.parquet")
    for options in ([], ["--entry", "1"]):
        assert "Values agree to 1e-06" in audit(released, "growth", *options)

    scores = pd.read_parquet(later / "scores.parquet")
    scores.assign(rmse=2 * scores["rmse"]).to_parquet(later / "scores.parquet")
    others = [
        Correction("other_table", "", lambda meta: True, ("weights",)),
        Correction("other_study", "", lambda meta: meta["name"] == "alarm"),
        Correction("other_data", "", lambda meta: True, caveat="came sooner"),
    ]
    monkeypatch.setattr(corrections, "CORRECTIONS", others)
    with pytest.raises(MacrolensError, match=r"scores\.parquet differs"):
        audit(released, "growth")
    others.append(Correction("halved", "The RMSE was halved.", lambda meta: True, ("scores",)))
    said = audit(released, "growth")
    assert "Corrected since this entry (halved): The RMSE was halved." in said
    assert "scores.parquet differs" in said and "Values agree" not in said
    had = {"corrections": ["halved", "other_table", "other_data"]}
    assert corrections.since(had, {"name": "growth"}) == []


def test_a_correction_excuses_no_row_and_no_data_that_it_does_not_touch(
    released, tmp_path, monkeypatch
):
    later = copytree(released.results / "growth", tmp_path / "later")
    monkeypatch.setattr(auditing, "recomputed", lambda *_: nullcontext(later))
    table = pd.read_parquet(later / "forecasts.parquet")

    def shift(model):
        shifted = table.assign(forecast=table["forecast"] + (table["model"] == model))
        shifted.to_parquet(later / "forecasts.parquet", index=False)

    # The study reads a user's table, but one that has no hole, projection or finer series.
    shift("ridge")
    with pytest.raises(MacrolensError, match=r"forecasts\.parquet differs from the record"):
        audit(released, "growth")

    rows = {"target": [table["target"][0]], "model": ["ar", "combined"]}
    of_ar = Correction("of_ar", "", lambda meta: True, rows=lambda recomputation: rows)
    monkeypatch.setattr(corrections, "CORRECTIONS", [of_ar])
    for options in ([], ["--entry", "1"]):
        shift("ridge")
        with pytest.raises(MacrolensError, match=r"no correction reaches: forecast of \w+ ridge"):
            audit(released, "growth", *options)
        shift("ar")
        assert "Corrected since this entry (of_ar)" in audit(released, "growth", *options)


def revision(database, new=None):
    with closing(sqlite3.connect(database)) as connection, connection:
        if new:
            connection.execute("UPDATE alembic_version SET version_num = ?", [new])
        return connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]


def test_an_out_of_date_mlflow_store_is_backed_up_and_migrated(released):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    database = released.mlflow / "mlflow.db"
    newest = revision(database)
    command.downgrade(_get_alembic_config(f"sqlite:///{database}"), "-1")
    older = revision(database)
    assert len(open_client(released).search_model_versions()) == 10
    assert older != newest and revision(database) != older
    assert revision(released.mlflow / f"mlflow.{older}.backup.db") == older

    revision(database, "from_the_future")
    with pytest.raises(MacrolensError, match="If a newer MLflow wrote it"):
        open_client(released)
    assert revision(database) == "from_the_future"
    assert not [*released.mlflow.glob(".*partial*")]
