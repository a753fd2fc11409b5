"""Every model through the whole pipeline: import, run, and the stored tables."""

import pytest

from macrolens.models.forecasters.registry import MODELS
from macrolens.tasks.results.tables import Results
from tests.engine.economy import assert_exact, changed_by, economy, scrambled
from tests.support import cli, make_workspace

T = "2004Q1"
NETWORK = {"members": 2, "epochs": 3}
SEQUENCE = NETWORK | {"validation": 12, "features": {"lags": 3, "own_lags": 3}}
HEMISPHERES = {"output gap": ["output", "jobless"], "expectations": ["(target)", "prices"]}
SMALL = {
    **{
        name: {"n_estimators": 10}
        for name in ("bagging", "random_forest", "extra_trees", "lightgbm")
    },
    "ar": {"order": "aic"},
    "honest_forest": {"n_estimators": 20},
    "gbt": {"n_estimators": 20, "subsample": 0.7, "early_stopping": True},
    "nn": NETWORK | {"layers": [8]},
    "hnn": NETWORK | {"layers": [8], "hemispheres": HEMISPHERES},
    "lstm": SEQUENCE,
    "dpcnn": SEQUENCE,
    "sklearn": {"estimator": "sklearn.neighbors.KNeighborsRegressor"},
}


def study(dataset):
    target = {"series": "prices", "auxiliary": {"series": "jobless", "transform": "change"}}
    leaky = {"kind": "fixed", "first_origin": "2003Q1", "train_to": "2005Q4"}
    return {
        "scheduled": True,
        "data": {"dataset": dataset, "lags": {"jobless": 1}},
        "targets": {"inflation": target},
        "horizons": [2],
        "windows": {"honest": {"first_origin": "1999Q1", "refit": 20}, "leaky": leaky},
        "features": {"lags": 2, "moving_averages": [4], "factors": 2},
        "models": {name: SMALL.get(name) for name in MODELS},
        "combination": {"rules": []},
        "explain": {"origins": [T], "windows": ["honest"]},
    }


@pytest.fixture(scope="module")
def both(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("every_model")
    workspace = make_workspace(folder / "workspace", clean=study("clean"), noisy=study("noisy"))
    economy().to_csv(folder / "clean.csv", index_label="quarter")
    scrambled(economy(), T, {"jobless": 1}).to_csv(folder / "noisy.csv", index_label="quarter")
    cli(workspace, "import", folder / "clean.csv", folder / "noisy.csv")
    cli(workspace, "run")
    return [Results(workspace.results / name) for name in ("clean", "noisy")]


def tables(results, **equals):
    return {name: results.table(name, **equals) for name in results.names() if name != "outturns"}


def test_every_forecast_is_the_sum_of_its_weights(both):
    for results in both:
        assert not results.has("failures"), results.table("failures")["reason"].unique()
        forecasts = results.table("forecasts")
        assert set(forecasts["model"]) == {*MODELS, "ewa", "combined"}
        assert not forecasts["unexplained"].any()
        assert_exact(forecasts, results.table("weights"))


def test_every_model_that_reads_features_has_their_effects(both):
    assert set(both[0].table("effects")["model"]) >= set(MODELS) - {"rw", "trailing_mean"}


def test_no_model_looks_ahead(both):
    clean, noisy = (tables(each, window="honest") for each in both)
    assert all((clean[name]["origin"] <= T).any() for name in ("intervals", "effects", "bands"))
    assert changed_by(T, clean, noisy) == []


def test_the_test_fails_for_every_model_that_trains_past_its_origin(both):
    clean, noisy = (each.table("forecasts", window="leaky").query("origin <= @T") for each in both)
    leaked = set(clean["model"][(clean["forecast"] - noisy["forecast"]).abs() > 1e-7])
    assert leaked >= set(MODELS) - {"rw", "trailing_mean"}  # these two learn nothing
    assert "Look-ahead: the window 'leaky'" in both[0].meta["caveats"][0]
