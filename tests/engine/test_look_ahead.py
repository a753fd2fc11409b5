"""Scramble all that is published after T: nothing said up to T may change."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrolens.models.backtest import fitting
from macrolens.models.data import design_matrix, panels, timing
from macrolens.models.data.codes import choose_codes
from macrolens.models.data.panels import Vintage
from tests.engine.economy import assert_exact, changed_by, economy, run, scrambled

T = "2004Q1"  # a refit falls on it
MODELS = {
    "ar": None,
    "rw": None,
    "faar": {"features": {"factors": 2}},
    "gap": {"model": "ridge", "gap_to_mean": 12},
    "iterated": {"model": "ar", "strategy": "recursive"},
}


@settings(max_examples=12)
@given(
    lag=st.integers(0, 2),
    oil_lag=st.integers(0, 3),
    over=st.sampled_from(["period", "cumulated", "summed"]),
    window=st.sampled_from([{}, {"kind": "rolling", "length": 40}, {"kind": "fixed"}]),
    refit=st.integers(3, 9),
    rule=st.sampled_from(["ewa", "ml", "ogd", "online_ridge", "mlpol", "fixed_share"]),
    origin=st.sampled_from(["2000Q1", "2003Q2", "2005Q4"]),
)
def test_no_design_looks_ahead(lag, oil_lag, over, window, refit, rule, origin):
    study = {
        "data": {"dataset": "economy", "lag": lag, "lags": {"oil": oil_lag}},
        "targets": {"inflation": {"series": "prices", "over": over}},
        "horizons": [3],
        "windows": {"any": {"first_origin": "2000Q1", "refit": refit, "retune": 12} | window},
        "models": MODELS,
        "combination": {"rule": rule, "rules": []},
        "explain": {"origins": [origin]},
    }
    levels = economy()
    clean = run(levels, **study)
    noisy = run(scrambled(levels, origin, {"oil": oil_lag}, lag), **study)
    assert "failures" not in clean
    assert changed_by(origin, clean, noisy) == []
    assert "forecasts" in changed_by("2100", clean, noisy)
    assert_exact(clean["forecasts"], clean["weights"])


def test_later_data_leave_earlier_forecasts_as_they_were():
    window = {"live": {"first_origin": "2000Q1", "refit": 8, "live_from": "2003Q2"}}
    study = {"windows": window, "explain": {"models": []}}
    then, now = run(economy().loc[:T], **study), run(economy(), **study)
    assert changed_by(T, then, now) == []
    latest = then["forecasts"].query("origin == @T")
    assert set(latest["trained_to"]) == {T}


def leak_a_label(patch, levels):
    patch.setattr(timing, "last_known", lambda origin, lag: origin - lag + 1)


def leak_the_scaling(patch, levels):
    fit = fitting.Design.fit

    def on_every_row(design, *arguments):
        with pytest.MonkeyPatch.context() as inner:
            honest = design_matrix.Preparation.fit
            inner.setattr(design_matrix.Preparation, "fit", lambda self, X: honest(self, design.X))
            return fit(design, *arguments)

    patch.setattr(fitting.Design, "fit", on_every_row)


def leak_the_feedback(patch, levels):
    patch.setattr(timing, "delay", lambda horizon, lag: 1)


def leak_the_codes(patch, levels):
    patch.setattr(panels, "choose_codes", lambda known: choose_codes(levels))


@pytest.mark.parametrize(
    ("leak", "table"),
    [
        (leak_a_label, "forecasts"),
        (leak_the_scaling, "forecasts"),
        (leak_the_feedback, "combination"),
        (leak_the_feedback, "intervals"),
        (leak_the_codes, "forecasts"),
    ],
)
def test_a_leak_put_in_on_purpose_is_caught(leak, table):
    tables = []
    for levels in (economy(), scrambled(economy(), T)):
        with pytest.MonkeyPatch.context() as patch:
            leak(patch, levels)
            tables.append(run(levels, windows={"w": {"first_origin": "1994Q1", "refit": 8}}))
    assert table in changed_by(T, *tables)


def vintages(scramble_after=None):
    """Each rebases prices and revises the latest figures; that of 2001-04 lacks the latest."""
    found = []
    for number, origin in enumerate(economy().loc["2000Q1":"2005Q4"].index):
        levels = economy().loc[:origin] * (1 + number / 100)
        levels.iloc[-1] *= 1.002
        if str(origin) == "2001Q1":
            levels.loc[origin, "prices"] = None
        if scramble_after and str(origin) > scramble_after:
            levels = scrambled(levels, "1980Q1")
        found.append(Vintage(str((origin + 1).asfreq("M", "start")), levels))
    return found


@pytest.mark.parametrize("origin", ["2001Q1", T])
def test_a_replayed_origin_sees_only_its_own_vintage(origin):
    study = {"data": {"dataset": "economy", "replay": True}}
    clean, noisy = run(vintages(), **study), run(vintages(origin), **study)
    assert changed_by(origin, clean, noisy) == []
    assert "forecasts" in changed_by("2100", clean, noisy)
    assert_exact(clean["forecasts"], clean["weights"])
    assert clean["forecasts"]["origin"].nunique() == 24


def test_a_replay_is_scored_on_first_releases():
    forecasts = run(vintages(), data={"dataset": "economy", "replay": True})["forecasts"]
    actual = forecasts.groupby("period")["actual"].first()
    true = 100 * economy()["prices"].apply("log").diff()
    assert actual["2003Q1"] == pytest.approx(true["2003Q1"] + 0.1998, abs=1e-4)
    assert actual["2001Q1"] == pytest.approx(true["2001Q1"])  # it came a vintage late
