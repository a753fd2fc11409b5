import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import macrolens
from macrolens.models.aggregation import RULES, aggregate_panel
from tests.aggregation import slow

QUARTERS = pd.period_range("2020Q1", periods=8, freq="Q")
F, Y = slow.experts(8, 3, asleep=0.1)
FRAME, SERIES = pd.DataFrame(F, QUARTERS, ["ar", "ridge", "staff"]), pd.Series(Y, QUARTERS)


def test_frames_keep_their_labels_and_agree_with_arrays_and_lists():
    result = macrolens.aggregate(FRAME, SERIES, rule="ewa")
    assert result.weights.columns.equals(FRAME.columns)
    for part in result.weights, result.predictions, result.settings:
        assert part.index.equals(QUARTERS)
    assert result.hindsight.best_expert in FRAME
    lists = [[None if np.isnan(value) else value for value in row] for row in F]
    for pair in (F, Y), (lists, list(Y)), (FRAME.astype("Float64"), SERIES.to_frame()):
        assert_array_equal(macrolens.aggregate(*pair, rule="ewa").weights, result.weights)


def test_outcomes_are_matched_by_label_and_may_stop_early():
    short = macrolens.aggregate(FRAME, SERIES[:5][::-1], rule="mlpol")
    padded = macrolens.aggregate(F, [*Y[:5], np.nan, np.nan, np.nan], rule="mlpol")
    assert_array_equal(short.weights, padded.weights)


@pytest.mark.parametrize("rule", RULES)
def test_no_rounds_give_no_predictions(rule):
    assert macrolens.aggregate(F[:0], Y[:0], rule=rule, eta=None).weights.shape == (0, 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rule": "fixedshare"}, "Did you mean 'fixed_share'"),
        ({"etta": 1}, "Did you mean 'eta'"),
        ({"dealy": 2}, "Did you mean 'delay'"),
        ({"penalty": 1}, "'ewa' has no penalty.*online_ridge"),
        ({"eta": 0}, "positive"),
        ({"eta": "fast"}, "positive"),
        ({"eta": np.nan}, "positive"),
        ({"rule": "fixed_share", "alpha": 1.5}, "from 0 to 1"),
        ({"delay": 0}, "its own outcome"),
        ({"delay": 1.5}, "whole number"),
        ({"outcomes": Y[:5]}, "8 rounds of forecasts but 5 outcomes"),
        ({"outcomes": SERIES.set_axis(QUARTERS + 1)}, "labelled differently"),
        ({"outcomes": pd.Series(Y)}, "labelled differently"),
        ({"outcomes": np.full(8, np.inf)}, r"infinite at position \[0\]"),
        ({"forecasts": FRAME[::-1]}, "oldest first"),
        ({"forecasts": FRAME[::-1].rename(index=str), "outcomes": Y}, "oldest first"),
        ({"forecasts": F[:, 0]}, "rounds × experts"),
        ({"forecasts": F[:, :0]}, "no columns"),
        ({"forecasts": FRAME.assign(name="x")}, "must be numbers"),
        ({"forecasts": FRAME.assign(date=QUARTERS.to_timestamp())}, "must be numbers"),
        ({"forecasts": [[1, 2], [3]]}, "equal length"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(macrolens.InputError, match=message):
        macrolens.aggregate(**{"forecasts": FRAME, "outcomes": SERIES, "rule": "ewa"} | changes)


def test_a_panel_needs_an_outcome_per_round_and_unit():
    with pytest.raises(macrolens.InputError, match=r"need \(8, 1\)"):
        aggregate_panel(F[:, None], F, rule="ewa")
