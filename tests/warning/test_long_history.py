"""Experts that learn from annual data, other countries' scores, and countries left out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import brier_score_loss

from macrolens.models.errors import InputError
from macrolens.models.warning.records import records
from macrolens.models.warning.scoring import crisis_signals, scores
from macrolens.tasks.warning.inputs import prepare
from tests.warning import synthetic


@pytest.fixture(scope="module")
def scored(extended):
    table = synthetic.tables(scores(extended["real_time"]))["warning_scores"]
    return table.set_index(["sample", "model"])


def test_what_annual_data_teach_carries_over_to_quarters(scored):
    assert scored.loc[("all", "old_logit"), "auroc"] > 0.8


def test_analogues_are_years_of_the_long_history(extended):
    rows = synthetic.tables(records(extended["real_time"]))["analogues"]
    past, now = rows["past_period"].astype(int), rows["period"].str[:4].astype(int)
    assert (past <= now - 3).all() and (past < 1935).any()
    starts = rows["past_country"].map(synthetic.OLD_CRISES)
    ahead = [bool({year + 1, year + 2} & set(own)) for year, own in zip(past, starts, strict=True)]
    assert list(rows["past_label"] == 1) == ahead


def test_other_countries_are_scored_on_their_own_record_and_teach_nothing(extended, scored):
    run = extended["real_time"]
    assert scored.loc[("others", "combined"), "positives"] == 16
    assert scored.loc[("JP", "combined"), "n"] == scored.loc[("others", "combined"), "n"]
    without = synthetic.run_extended(others=None, annual=synthetic.annual())["real_time"]
    assert np.isnan(without.labels[:, 4]).all()
    own = [each.probabilities["combined"][:, :4] for each in (run, without)]
    np.testing.assert_array_equal(*own)


def test_a_country_that_the_record_does_not_cover_has_no_labels():
    record = synthetic.other_record()._replace(countries=["AU"])
    study = synthetic.study(**synthetic.EXTENDED)
    inputs = prepare(study, synthetic.observations(), synthetic.episodes(), others=record)
    assert not inputs.chronology.covered[:, 4].any()


def test_a_mistyped_series_of_the_long_history_is_refused():
    history = synthetic.EXTENDED["history"] | {"formulas": {"credit": "loans", "abroad": "loan"}}
    study = synthetic.study(**synthetic.EXTENDED | {"history": history})
    with pytest.raises(InputError, match="Did you mean 'loans'"):
        prepare(study, synthetic.observations(), synthetic.episodes(), annual=synthetic.annual())


def test_without_the_long_history_the_other_members_carry_on():
    assert synthetic.run_extended(annual=None)["real_time"].members == ["signed"]
    protocols = {"real_time": synthetic.CALIBRATED | {"members": ["old_logit"]}}
    study = synthetic.study(**synthetic.EXTENDED | {"protocols": protocols})
    with pytest.raises(InputError, match="No member"):
        synthetic.run(study, synthetic.observations(), synthetic.episodes())


def test_a_country_left_out_learns_nothing_from_its_own_crises():
    protocol = synthetic.CALIBRATED | {"calibrate": False, "members": None}
    experts = {"credit_gap": synthetic.EXPERTS["credit_gap"], "new": synthetic.LOGIT}
    experts["old"] = synthetic.LOGIT | synthetic.OLD
    protocols = {"real_time": protocol, "left_out": protocol | {"leave_out": True}}
    study = synthetic.study(**synthetic.EXTENDED | {"experts": experts, "protocols": protocols})
    crises, annual = synthetic.episodes(), synthetic.annual()
    calm = annual["value"].mask((annual["country"] == "FR") & (annual["series"] == "crisis"), 0)
    before, after = (
        synthetic.run(study, synthetic.observations(), each, annual=annual.assign(value=values))
        for each, values in ((crises, annual["value"]), (crises.query("country != 'FR'"), calm))
    )
    for expert in ("new", "old"):
        moved = {
            name: np.nanmax(
                np.abs(before[name].probabilities[expert] - after[name].probabilities[expert]), 0
            )
            for name in protocols
        }
        assert moved["left_out"][0] == 0
        assert min(moved["left_out"][1], moved["real_time"][0]) > 0.001


def test_the_brier_score_and_its_skill(extended, scored):
    run, row = extended["real_time"], scored.loc["FR", "combined"]
    given, labels = run.probabilities["combined"][:, 0], run.labels[:, 0]
    known = np.isfinite(given + labels)
    own = brier_score_loss(labels[known], given[known])
    constant = brier_score_loss(labels[known], np.full(known.sum(), 0.1))
    assert (row["brier"], row["base_rate_brier"]) == pytest.approx((own, constant))
    assert row["brier_skill_lower"] < row["brier_skill"] < row["brier_skill_upper"]
    assert row["brier_skill"] == pytest.approx(1 - own / constant)


def test_hits_false_alarms_and_lead_time_of_each_crisis(extended):
    run = extended["real_time"]
    signalled = ["1988Q1", "1992Q4", "1993Q4", "1995Q1", "2000Q1", "2000Q2", "2008Q1"]
    given = np.zeros(run.labels.shape)
    given[:, 0] = run.panel.periods.isin(pd.PeriodIndex(signalled, freq="Q"))
    given[: run.panel.position("1985Q1")] = np.nan
    run = replace(run, probabilities={"desk": given})
    rows = crisis_signals(run, np.isfinite(run.labels), "desk", np.full(len(given), 0.5))
    france = rows[rows["country"] == "FR"].fillna(-1)
    assert france[["start", "periods", "hits", "lead_time", "false_alarms"]].values.tolist() == [
        ["1994Q1", 8, 2, 5, 1],
        ["2005Q3", 8, 0, -1, 2],
    ]
