import numpy as np
import pytest

from macrolens.models.errors import InputError
from macrolens.models.forecasters.hnn import HEMISPHERES, assign_columns
from tests.networks.tiny import GROUPS, data, fitted

X, y = data()
NEW, _ = data(rows=9, seed=1)
COMPONENTS = ["output gap", "expectations", "commodities", "long run"]


@pytest.fixture(scope="module")
def model():
    return fitted("hnn", X, y, members=7, epochs=40)


def components(model, rows):
    return np.array([model.details(rows)[f"component:{name}"] for name in COMPONENTS])


def test_components_sum_to_the_forecast_and_the_long_run_has_the_level(model):
    np.testing.assert_allclose(components(model, NEW).sum(axis=0), model.predict(NEW), rtol=1e-12)
    np.testing.assert_allclose(components(model, X)[:3].mean(axis=1), 0, atol=1e-10)


@pytest.mark.parametrize(
    ("column", "moved"),
    [
        ("JOBS|L1", ["output gap"]),
        ("CPI|L0", ["expectations"]),
        ("(target)|L2", ["expectations"]),
        ("OILPRICEx|L0", ["commodities"]),
        ("M2|L0", []),
        ("(time)|L0", COMPONENTS),
    ],
)
def test_a_column_moves_only_its_own_component(model, column, moved):
    change = components(model, NEW.assign(**{column: 0.5})) - components(model, NEW)
    assert list(np.compress(np.abs(change).max(axis=1) > 0, COMPONENTS)) == moved
    assert (X.columns.get_loc(column) in model.used_columns()) == bool(moved)


def test_coefficients_stay_put_beyond_the_sample(model):
    last, later = (model.predict(NEW.assign(**{"(time)|L0": time})) for time in (1.7, 9.0))
    assert np.array_equal(last, later)


def test_in_sample_components_come_from_members_that_did_not_see_the_row(model):
    shown = model.in_sample_components()
    assert shown.index.equals(X.index)
    assert list(shown.columns) == COMPONENTS
    weights = model.member_weights(X)
    unseen = np.einsum("mii->mi", weights) == 0
    out_of_bag = np.average(weights @ y.to_numpy(), axis=0, weights=unseen)
    np.testing.assert_allclose(shown.sum(axis=1, skipna=False), out_of_bag)
    assert shown["output gap"].corr(X["JOBS|L0"]) > 0.9


def test_names_match_in_any_case_and_a_series_name_beats_its_group():
    columns = ["jobs|L0", "oilpricex|MA4", "CPI|L0", "M2|L0"]
    assigned = assign_columns(columns, HEMISPHERES, GROUPS)
    assert assigned == {"output gap": [0], "expectations": [2], "commodities": [1]}


def test_own_hemispheres_replace_the_defaults():
    model = fitted("hnn", X, y, hemispheres={"money": ["MONEY"], "slack": ["jobs"]})
    assert list(model.in_sample_components()) == ["money", "slack", "long run"]


def test_data_without_commodities_has_no_such_component():
    model = fitted("hnn", X.loc[:, ~X.columns.str.startswith("OIL")], y)
    assert list(model.in_sample_components()) == ["output gap", "expectations", "long run"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hemispheres": {"slack": ["JOSB"]}}, "Did you mean 'JOBS'"),
        ({"hemispheres": {"slack": "JOBS"}}, "list of names"),
        ({"hemispheres": {"slack": []}}, "hemisphere 'slack'"),
        ({"hemispheres": {"long run": ["JOBS"]}}, "fed only time"),
        ({"groups": None}, "hemisphere 'output gap'"),
        ({"time_layers": ()}, "time_layers"),
    ],
)
def test_bad_hemispheres_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        fitted("hnn", X, y, **settings)


def test_time_is_needed():
    with pytest.raises(InputError, match="Set time to true"):
        fitted("hnn", X.iloc[:, :-1], y)
