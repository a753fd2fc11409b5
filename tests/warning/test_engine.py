import numpy as np
import pandas as pd
import pytest

from macrolens.models.warning import engine
from macrolens.models.warning.combine import combine
from macrolens.models.warning.experts import Advice
from macrolens.models.warning.records import UNEXPLAINED, records
from macrolens.models.warning.scoring import scores
from tests.warning import synthetic
from tests.warning.synthetic import tables

CELL = ["country", "period"]


def assert_parts_add_up(found):
    combined = found["probabilities"].query("model == 'combined'").set_index(CELL)["probability"]
    for table, part in (("expert_weights", "contribution"), ("drivers", "effect")):
        total = found[table].groupby(CELL)[part].sum().reindex(combined.index, fill_value=0)
        np.testing.assert_allclose(total, combined, atol=1e-12)


def recombined(run, advice, **changes):
    protocols = {run.protocol: run.study.protocols[run.protocol].model_copy(update=changes)}
    design = run.study.model_copy(update={"protocols": protocols, "rules": []})
    return engine.backtest(design, run.protocol, run.panel, run.chronology, advice)


@pytest.mark.parametrize("protocol", ["real_time", "paper"])
def test_experts_and_indicators_each_add_up_to_the_probability(backtests, protocol):
    found = tables(records(backtests[protocol]))
    assert_parts_add_up(found)
    assert found["probabilities"]["probability"].between(0, 1).all()
    assert found["probabilities"]["period"].min() == synthetic.study().protocols[protocol].start
    assert ("conditions" in set(found["drivers"]["indicator"])) == (protocol == "paper")


def test_a_clipped_ridge_still_adds_up(backtests):
    run = recombined(backtests["real_time"], backtests["real_time"].advice, rule="online_ridge")
    assert np.nanmin(run.probabilities["combined"]) == 0
    assert_parts_add_up(tables(records(run)))


def test_a_good_outside_expert_earns_weight_and_stays_unexplained(backtests):
    run = backtests["real_time"]
    seer = Advice(run.labels * 0.9 + 0.05)
    found = tables(records(recombined(run, {**run.advice, "seer": seer}, members=["signed"])))
    assert_parts_add_up(found)
    weights = found["expert_weights"].query("country == 'DE'").set_index(["model", "period"])
    assert weights.loc[("seer", "1985Q1"), "weight"] == pytest.approx(0.5)
    assert weights.loc[("seer", "2005Q1"), "weight"] > 0.9
    assert UNEXPLAINED in set(found["drivers"]["indicator"])


def test_planted_booms_are_found_and_scored_outside_crises(backtests):
    run = backtests["real_time"]
    found = tables(scores(run))
    row = found["warning_scores"].query("sample == 'all' and model == 'combined'").iloc[0]
    rows = tables(records(run))["probabilities"].query("model == 'combined' and country != 'JP'")
    rows = rows[~rows["in_crisis"]].dropna()
    assert (row["n"], row["positives"]) == (len(rows), rows["label"].sum())
    assert row["rmse"] == pytest.approx(
        np.sqrt(np.mean((rows["probability"] - rows["label"]) ** 2))
    )
    assert 0.8 < row["auroc_lower"] < row["auroc"] < row["auroc_upper"]
    assert set(found["warning_scores"]["sample"]) == {"all", "FR", "DE", "IT", "ES"}
    assert (found["warning_scores"].query("model == 'credit_gap'")["gain"] == 0).all()
    signals = found["signals"].set_index("model").loc["combined"]
    assert signals["hit_rate"] > signals["false_alarm_rate"] + 0.4


def test_analogues_are_settled_training_periods(backtests):
    found = tables(records(backtests["real_time"]))["analogues"]
    now, then = (pd.PeriodIndex(found[each], freq="Q").asi8 for each in ("period", "past_period"))
    assert (now - then).min() >= 8
    assert found["past_label"].notna().all()
    assert found.groupby(CELL)["weight"].sum().between(0, 1 + 1e-9).all()


def test_analogue_weights_give_the_forest_s_probability(backtests, monkeypatch):
    monkeypatch.setattr("macrolens.models.warning.experts.ANALOGUES", 10_000)
    run = backtests["real_time"]
    job = engine.jobs_of(run.study, run.panel, run.chronology)["real_time", "forest"]
    found = tables(records(recombined(run, {"forest": Advice(**job.run()["advice"])})))
    rows = found["analogues"].assign(part=lambda rows: rows["weight"] * rows["past_label"])
    forest = found["probabilities"].query("model == 'forest'").set_index(CELL)["probability"]
    np.testing.assert_allclose(rows.groupby(CELL)["part"].sum()[forest.index], forest, atol=1e-9)


def test_a_country_expert_sleeps_until_it_has_seen_a_crisis(backtests):
    found = tables(records(backtests["real_time"]))["probabilities"]
    first = found.groupby(["model", "country"])["period"].min()
    assert first["net"].to_dict() == {
        "DE": "1985Q1",
        "ES": "2001Q1",
        "FR": "1985Q1",
        "IT": "1985Q1",
    }
    assert set(first["probit"]) == {"1985Q1"}
    assert "JP" in first["combined"]


def test_missing_and_ended_series_drop_no_country():
    data = synthetic.observations().query(
        "not (country == 'DE' and series == 'credit')"
        " and not (country == 'FR' and series == 'rate' and period > '1990')"
    )
    experts = {name: synthetic.EXPERTS[name] for name in ("credit_gap", "signed", "net")}
    for run in synthetic.run(synthetic.study(experts=experts), data, synthetic.episodes()).values():
        assert np.isfinite(run.probabilities["combined"][run.panel.position("1989Q1") :]).all()


def test_batch_weights_stay_frozen_until_the_first_label_is_settled():
    random = np.random.default_rng(0)
    labels = (random.random((60, 1)) < 0.3) * 1.0
    advice = np.dstack([labels * 0.5 + 0.2, random.random((60, 1))])
    protocol = synthetic.study().protocols["paper"]
    weights = combine(advice, labels, "mlpol", protocol, start=30, delay=12).weights[:, 0, 0]
    assert weights[30] > 0.6
    assert np.ptp(weights[30:42]) == 0
    slow = combine(advice, labels, "ml", protocol, start=30, delay=12).weights[:, 0, 0]
    assert slow[41] == slow[30] != slow[42]
