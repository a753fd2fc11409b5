import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import diebold_mariano_test

from macrolens.models.errors import InputError
from macrolens.models.evaluation.comparison import confidence_set, diebold_mariano
from tests.evaluation.simulate import errors, exclusions, rejections

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@given(rows=st.integers(20, 130), horizon=st.integers(1, 5), seed=st.integers(0, 999))
def test_each_pair_equals_statsmodels_on_its_own_rows(rows, horizon, seed):
    table = errors(rows, horizon, 3, seed)
    table.loc[:3, 2] = np.nan
    found = diebold_mariano(table, horizon)
    assert len(found) == 6
    for row in found.itertuples():
        a, b = table[[row.model, row.against]].dropna().to_numpy().T
        lags = max(2 * (horizon - 1), *(k for k in range(9) if k**3 <= len(a)))
        expected = diebold_mariano_test(0 * a, a, b, lags=lags, harvey_adj=True, horizon=lags + 1)
        assert_allclose([row.statistic, row.p_value], [expected.statistic, expected.pvalue])


@pytest.mark.parametrize(("rows", "horizon"), [(17, 1), (120, 4)])
def test_equal_models_are_seldom_told_apart(rows, horizon):
    assert 0.025 < rejections(rows, horizon, 1, 600) < 0.09


def test_a_worse_model_is_usually_found():
    assert rejections(120, 1, 1.5, 100) > 0.9
    dropped = exclusions(120, 1, 1.5, 10)
    assert dropped[:, -1].mean() >= 0.9


def test_the_confidence_set_usually_keeps_equal_models_in_a_short_span():
    assert exclusions(17, 1, 1, 40).any(axis=1).mean() <= 0.2


@pytest.mark.parametrize(("rows", "horizon", "models"), [(48, 4, 8), (16, 1, 4), (128, 2, 2)])
def test_the_set_is_withheld_until_it_keeps_near_its_size(rows, horizon, models):
    short = confidence_set(errors(rows - 1, horizon, models, 0) * [*range(1, models + 1)], horizon)
    assert short.p_value.isna().all() and short.included.all()
    assert confidence_set(errors(rows, horizon, models, 0), horizon).p_value.notna().all()
    assert exclusions(rows, horizon, 1, 20, models).any(axis=1).mean() <= 0.25


def test_twins_share_a_result_and_change_nobody_else_s():
    table = errors(60, 1, 3, 0) * [1, 1.1, 3]
    twins = table.assign(copy=table[1], rounded=table[1] * (1 + 1e-14), mirror=-table[2])
    alone, found = confidence_set(table, 1), confidence_set(twins, 1)
    assert list(found.p_value) == list(alone.p_value[[0, 1, 2, 1, 1, 2]])
    assert alone.p_value.is_unique
    pairs = diebold_mariano(twins, 1).query("model == 'copy' and against == 'rounded'")
    assert pairs[["statistic", "p_value"]].to_numpy().tolist() == [[0, 1]]


def test_the_seed_fixes_the_p_values():
    table = errors(40, 2, 4, 1)
    first, again, other = (confidence_set(table, 2, seed=seed) for seed in (5, 5, 6))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_model_that_mostly_failed_does_not_shorten_the_others_sample():
    table = errors(60, 1, 3, 0)
    table.loc[7, 1] = np.nan
    with_failure = table.assign(failed=table[0].where(table.index < 5))
    assert list(confidence_set(with_failure, 1).p_value) == list(
        confidence_set(table.dropna(), 1).p_value
    )


@pytest.mark.parametrize(("rows", "horizon"), [(0, 1), (7, 1), (11, 4)])
def test_too_few_rows_reject_nothing(rows, horizon):
    table = errors(20, horizon, 2, 0)[:rows] * [1, 100]
    assert diebold_mariano(table, horizon).p_value.isna().tolist() == [True, True]
    found = confidence_set(table, horizon)
    assert found.p_value.isna().tolist() == found.included.tolist() == [True, True]


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    table = errors(40, 1, 3, 0)
    for test in diebold_mariano, confidence_set:
        assert_allclose(test(table * unit, 1).p_value, test(table, 1).p_value)


def test_constant_errors_and_lone_models():
    table = pd.DataFrame({"exact": 0.0, "near": 1.0, "far": 2.0}, index=range(64))
    assert confidence_set(table, 1).included.tolist() == [True, False, False]
    assert (diebold_mariano(table, 1).p_value < 1e-9).all()
    assert diebold_mariano(table[["near"]], 1).empty
    assert confidence_set(table[["near"]], 1).p_value.tolist() == [1]
    assert confidence_set(table[[]], 1).empty


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="size is 10"):
        confidence_set(errors(20, 1, 2, 0), 1, size=10)
    with pytest.raises(InputError, match="horizon is 0"):
        diebold_mariano(errors(20, 1, 2, 0), 0)
