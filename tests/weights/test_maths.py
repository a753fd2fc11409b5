import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

from macrolens.models.weights.boosting import Boosting
from macrolens.models.weights.linear import linear_map, scale_and_alignment
from tests.weights import slow
from tests.weights.data import regression

seeds = st.integers(0, 10_000)


@given(
    seeds, st.sampled_from([2, 9, 70]), st.sampled_from([0.0, 3.0]), st.booleans(), st.booleans()
)
def test_backward_pass_equals_forward_recursion(seed, nodes, l2, weighted, from_mean):
    rng = np.random.default_rng(seed)
    leaves, new_leaves = rng.integers(nodes, size=(6, 30)), rng.integers(nodes, size=(6, 3))
    sizes = rng.uniform(0.2, 3, 30) if weighted else np.ones(30)
    counts = sizes * (rng.random((6, 30)) < (0.7 if weighted else 1))
    start = sizes if from_mean else None
    boosting = Boosting(leaves, counts, 0.3, start, l2)
    expected = slow.by_forward_recursion(leaves, new_leaves, counts, 0.3, start, l2)
    np.testing.assert_allclose(boosting.weights(new_leaves), expected, atol=1e-12)

    y = rng.normal(size=30)
    added = sum(values[leaf] for values, leaf in zip(boosting.leaf_values(y), leaves, strict=True))
    np.testing.assert_allclose(
        boosting.initial(y) + added, boosting.weights(leaves) @ y, atol=1e-12
    )


@given(seeds, st.sampled_from([1, 4, 30]))
def test_ridge_with_a_penalty_per_column_solves_the_normal_equations(seed, columns):
    X, _, X_new = (np.asarray(part) + 2 for part in regression(seed, 15, columns))
    rng = np.random.default_rng(seed)
    penalty, sizes = rng.uniform(0.1, 9, columns), rng.uniform(0.1, 3, 15)
    Z, Z_new = np.c_[np.ones(15), X], np.c_[np.ones(4), X_new]
    expected = Z_new @ np.linalg.inv(Z.T * sizes @ Z + np.diag([0, *penalty])) @ Z.T * sizes
    found = linear_map(X, penalty, sample_weight=sizes).weights(X_new)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_scale_is_mahalanobis_length_and_alignment_completes_the_weight():
    X, _, X_new = (np.asarray(part) + 1 for part in regression(rows=20))
    scale, alignment = scale_and_alignment(X, X_new)
    expected = slow.by_unit_outcomes(LinearRegression(), X, X_new)
    np.testing.assert_allclose(1 / 20 + scale * alignment, expected, atol=1e-12)

    past, new = X - X.mean(axis=0), X_new - X.mean(axis=0)
    inverse = np.linalg.inv(past.T @ past)
    lengths = [np.sqrt(np.diag(rows @ inverse @ rows.T)) for rows in (new, past)]
    np.testing.assert_allclose(scale, np.outer(*lengths))


def test_a_row_aligns_fully_with_itself_and_the_centre_with_nothing():
    X = np.array([[1.0, 0], [-1, 2], [0, -2]])
    _, alignment = scale_and_alignment(X, np.vstack([X[0], [0, 0]]))
    assert np.isclose(alignment[0, 0], 1)
    assert not alignment[1].any()
