"""What the weights take from scikit-learn beyond its public attributes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor

from macrolens.models.errors import MacrolensError
from macrolens.models.forecasters import gbt
from macrolens.models.weights import from_boosting
from macrolens.models.weights.boosting import drawn_rows


def data(rows):
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.normal(size=(rows, 3))), pd.Series(rng.normal(size=rows))


@given(st.integers(5, 300), st.sampled_from([0.01, 0.5, 0.9, 1.0]), st.integers(0, 99))
def test_the_rows_drawn_are_those_that_the_library_used(rows, subsample, seed):
    used = []
    model = GradientBoostingRegressor(
        n_estimators=4, subsample=subsample, max_features=2, random_state=seed
    ).fit(*data(rows), monitor=lambda _, __, state: used.append(state["sample_mask"].copy()))
    np.testing.assert_array_equal(drawn_rows(model, rows), used)


def test_draws_that_cannot_be_repeated_fail_the_fit(monkeypatch):
    monkeypatch.setattr(gbt, "drawn_rows", lambda *given: drawn_rows(*given)[::-1])
    with pytest.raises(MacrolensError, match="version of scikit-learn"):
        gbt.GradientBoosting(n_estimators=4, subsample=0.5).fit(*data(60))


def test_trees_in_an_unknown_form_are_refused():
    model = HistGradientBoostingRegressor(max_iter=2).fit(*data(60))
    del model._predictors
    with pytest.raises(MacrolensError, match=r"scikit-learn 1\.\S+ keeps its trees"):
        from_boosting.histogram_boosting(model, None)
