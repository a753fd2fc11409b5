"""A user's forest is checked against the mean of its trees, which must act as `predict` does."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from macrolens import InputError, observation_weights
from tests.weights.data import regression

pytestmark = pytest.mark.parametrize("kind", [RandomForestRegressor, RandomForestClassifier])
X, Y, NEW = regression(new=12)


def fitted(kind, rows=X):
    model = kind(n_estimators=6, min_samples_leaf=2, random_state=0)
    y = (Y > 0).astype(int) if is_classifier(model) else Y
    return model.fit(rows, y), y


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize(
    ("train", "new"),
    [
        pytest.param(X, NEW, id="frame"),
        pytest.param(X, NEW.to_numpy(), id="array"),
        pytest.param(X, NEW.mask(NEW > 0.5), id="new gaps"),
        pytest.param(X.mask(X > 0.5), NEW.mask(NEW > 0.5), id="gaps"),
        pytest.param(X, sparse.csr_matrix(NEW.clip(lower=0)), id="sparse"),
    ],
)
def test_weights_give_the_librarys_forecast(kind, train, new):
    model, y = fitted(kind, train)
    expected = model.predict_proba(new)[:, 1] if is_classifier(model) else model.predict(new)
    weights = observation_weights(model, train, y, new)
    np.testing.assert_allclose(weights @ y, expected, atol=1e-12)
    assert list(model.feature_names_in_) == list(X) and len(model.estimators_) == 6


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        pytest.param(NEW.add_prefix("other "), "feature names should match", id="renamed"),
        pytest.param(NEW.mask(NEW > 0.5, np.inf), "infinity", id="infinite"),
    ],
)
def test_rows_that_the_library_refuses_are_refused(kind, new, cause):
    model, y = fitted(kind)
    with pytest.raises(InputError, match=f"(?s)cannot predict X_new.*{cause}"):
        observation_weights(model, X, y, new)


def test_columns_in_another_order_give_the_same_weights(kind):
    model, y = fitted(kind)
    reordered = observation_weights(model, X, y, NEW.iloc[:, ::-1])
    assert reordered.equals(observation_weights(model, X, y, NEW))


def test_a_subclass_is_held_to_its_own_forecasts(kind):
    method = "predict_proba" if kind is RandomForestClassifier else "predict"

    def halved(self, rows):
        return getattr(kind, method)(self, rows) / 2

    model, y = fitted(type("Halved", (kind,), {method: halved}))
    with pytest.raises(InputError, match=r"do not reproduce.*forecasts"):
        observation_weights(model, X, y, NEW)
    same, plain = (fitted(each)[0] for each in (type("Same", (kind,), {}), kind))
    assert observation_weights(same, X, y, NEW).equals(observation_weights(plain, X, y, NEW))
