"""Nothing that happens after T may move a real-time figure up to T."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from macrolens.models.warning import engine
from macrolens.models.warning.records import records
from macrolens.models.warning.scoring import real_time_thresholds
from macrolens.tasks.warning.inputs import prepare
from tests.warning import synthetic

# 1997Q1 is a refit, three quarters before Spain's only crisis and in the middle of Italy's second.
T = "1997Q1"
KNOWN_LATER = ["label", "in_crisis"]


def scrambled(data, after):
    """`after` gives each row's last period to keep. Of the rest, a tenth go missing."""
    random = np.random.default_rng(1)
    later = data["period"] > after
    changed = data.assign(value=data["value"].mask(later, random.uniform(1, 500, len(data))))
    return changed[~later | (random.random(len(data)) > 0.1)]


def as_known(crises, month):
    """Without the crises that start after `month`, and without the ends that come after it."""
    begun = crises[crises["start"] <= month]
    return begun.assign(end=begun["end"].where(begun["end"] <= month))


def up_to(run, period):
    return synthetic.tables(
        (name, rows[rows["period"] <= period].drop(columns=KNOWN_LATER, errors="ignore"))
        for name, rows in records(run)
    )


def assert_same_up_to(period, first, second):
    before, after = up_to(first, period), up_to(second, period)
    assert set(before["probabilities"]["model"]) > set(first.study.experts_under(first.protocol))
    for name, rows in before.items():
        pd.testing.assert_frame_equal(rows, after[name], rtol=0, atol=1e-12, obj=name)
    end = first.panel.position(period) + 1
    thresholds = [real_time_thresholds(run, "combined")[:end] for run in (first, second)]
    np.testing.assert_allclose(*thresholds, atol=1e-12)


def real_time_only(**changes):
    protocols = {"real_time": synthetic.SETTINGS["protocols"]["real_time"]}
    return synthetic.study(protocols=protocols, **changes)


@pytest.fixture(scope="module")
def other_future():
    data = scrambled(synthetic.observations(), T)
    return synthetic.run(synthetic.study(), data, as_known(synthetic.episodes(), "1997-03"))


def test_no_real_time_figure_depends_on_the_future(backtests, other_future):
    assert_same_up_to(T, backtests["real_time"], other_future["real_time"])
    now, then = (runs["real_time"].probabilities["combined"] for runs in (backtests, other_future))
    assert np.nanmax(np.abs(now - then)) > 0.1


def test_the_paper_protocol_fails_the_same_test(backtests, other_future):
    now, then = (up_to(runs["paper"], T)["probabilities"] for runs in (backtests, other_future))
    both = now.merge(then, on=["country", "period", "model"]).query("model == 'combined'")
    assert (both["probability_x"] - both["probability_y"]).abs().max() > 0.01


def test_figures_not_yet_published_and_later_countries_change_nothing(backtests):
    data = synthetic.observations()
    published = data["series"].map({"credit": "1996Q3", "cpi": "1996Q4", "rate": T})
    data = scrambled(data, published.fillna("1900Q1"))  # an index made in hindsight never counts
    newcomer = data.query("country == 'FR' and period > @T").assign(country="AU")
    changed = synthetic.run(real_time_only(), pd.concat([data, newcomer]), synthetic.episodes())
    assert "AU" in changed["real_time"].panel.countries
    assert_same_up_to(T, backtests["real_time"], changed["real_time"])


def test_data_that_end_at_the_origin_give_the_same_figures(backtests):
    data = synthetic.observations().query("period <= @T")
    short = synthetic.run(real_time_only(), data, as_known(synthetic.episodes(), "1997-03"))
    assert_same_up_to(T, backtests["real_time"], short["real_time"])


@pytest.mark.parametrize(("start_lag", "end_lag"), [(4, 0), (0, 28)])
def test_dates_not_yet_announced_change_nothing(start_lag, end_lag):
    # By 2001Q1 neither this start, in 2000Q2, nor France's end, in 1996Q1, has been announced.
    crises = synthetic.episodes()
    if start_lag:
        changed = pd.concat([crises, crises[:1].assign(start="2000-04", end="2000-12")])
    else:
        changed = crises.replace({"end": {"1996-01": "1994-06"}})
    events = synthetic.SETTINGS["events"] | {"start_lag": start_lag, "end_lag": end_lag}
    experts = {name: synthetic.EXPERTS[name] for name in ("credit_gap", "signed", "forest")}

    def runs(**settings):
        study, data = real_time_only(experts=experts, **settings), synthetic.observations()
        return [synthetic.run(study, data, each)["real_time"] for each in (crises, changed)]

    assert_same_up_to("2001Q1", *runs(events=events))
    with pytest.raises(AssertionError):
        assert_same_up_to("2001Q1", *runs())


def annual_known(year):
    """Every later figure is noise, and every later year starts a crisis or not by chance."""
    annual, random = synthetic.annual(), np.random.default_rng(3)
    noise = np.where(annual["series"] == "crisis", 1, 200) * random.random(len(annual))
    return annual.assign(value=annual["value"].mask(annual["period"] > year, noise.round()))


def test_the_long_history_and_the_calibration_know_nothing_of_the_future(extended):
    changed = synthetic.run_extended(
        data=scrambled(synthetic.observations(), T),
        crises=as_known(synthetic.episodes(), "1997-03"),
        # A start that is dated to 1997 may lie in its last quarter.
        others=synthetic.other_record(("1991", "1992"), ("1997", "1999")),
        annual=annual_known("1996"),
    )
    assert "probability_intervals" in up_to(changed["real_time"], T)
    for protocol, run in extended.items():
        assert_same_up_to(T, run, changed[protocol])


def test_the_same_test_sees_a_change_to_the_last_year_that_is_known(extended):
    changed = synthetic.run_extended(annual=annual_known("1995"))
    with pytest.raises(AssertionError):
        assert_same_up_to(T, extended["real_time"], changed["real_time"])


def test_the_same_test_sees_a_calibration_that_learns_too_soon(extended, monkeypatch):
    calibrate = engine.calibrate
    monkeypatch.setattr(
        engine, "calibrate", lambda given, rate: calibrate(replace(given, delay=1), rate)
    )
    run = extended["real_time"]
    crises = as_known(synthetic.episodes(), "1997-03")
    known = prepare(run.study, synthetic.observations(), crises, others=synthetic.other_record())
    leaky = [
        engine.backtest(run.study, "real_time", run.panel, each, run.advice, run.history)
        for each in (run.chronology, known.chronology)
    ]
    assert_same_up_to("1995Q1", *leaky)
    with pytest.raises(AssertionError):
        assert_same_up_to(T, *leaky)
