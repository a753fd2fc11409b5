"""released_0_2.txz is a workspace of release 0.2.0, with its MLflow store and models.

Never make it again. `macrolens new` drafted its outlook, `economy`, from invented monthly and
quarterly series. It ran as of 2024-04 and, after an import, as of 2024-05. Its user has deleted
the sample and the other studies. The archive leaves out the caches and the warehouse.
"""

from pathlib import Path

import mlflow
import pandas as pd
import pytest

from macrolens.tasks.record import entries
from macrolens.tasks.tracking.store import open_client
from tests.operations.test_released import audit
from tests.support import unpack_workspace

MODELS = {"bvar", "bridge", "trend_gap", "ridge", "random_forest", "quarterly_ridge"}


@pytest.fixture
def released(tmp_path):
    return unpack_workspace(Path(__file__).with_name("released_0_2.txz"), tmp_path / "workspace")


def test_its_outlook_models_load_and_give_the_forecasts_of_their_entries(released):
    recorded = {entry.name: entry for entry in entries.entries(released, "economy")}
    assert len(recorded) == 2 and not any(entry.faults() for entry in recorded.values())
    versions = open_client(released).search_model_versions()
    assert len(versions) == 40
    assert {version.name.split(".")[-1] for version in versions} == MODELS
    for version in versions:
        _, target, horizon, model = version.name.split(".")
        row = pd.DataFrame({"target": [target], "horizon": [int(horizon[1:])]})
        [predicted] = mlflow.pyfunc.load_model(version.source).predict(row)
        paths = pd.read_parquet(recorded[version.tags["entry"]].folder / "paths.parquet")
        stored = row.assign(model=model, measure="quarter").merge(paths)
        assert [predicted] == pytest.approx(stored["forecast"].tolist(), abs=1e-6), version.name


def test_it_audits(released, prefect_api):
    said = audit(released, "economy")
    assert "The audit passed." in said and "(short_confidence_set)" in said
