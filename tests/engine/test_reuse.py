"""A fit depends on just what it uses, and the later stages fit nothing again."""

import numpy as np
import pandas as pd
import pytest

from macrolens.models.backtest.fitting import Design
from macrolens.models.backtest.jobs import FitJob
from tests.engine.economy import Jobs, economy, plan_of, run

STUDY = {
    "data": {"dataset": "economy", "code": 2},
    "horizons": [1],
    "windows": {"live": {"first_origin": "2000Q1", "refit": 8, "live_from": "2006Q1"}},
    "models": {"ar": None, "ridge": {"gap_to_mean": 8}},
}


def refitted(jobs):
    fits = [job.label for job in jobs.ran if isinstance(job, FitJob)]
    jobs.ran.clear()
    return fits


def test_a_new_quarter_leaves_the_earlier_fits_cached_and_the_results_as_a_fresh_run_has_them():
    jobs = Jobs()
    run(economy().iloc[:-1], jobs=jobs, **STUDY)
    refitted(jobs)
    reused = run(economy(), jobs=jobs, **STUDY)
    assert [each for each in refitted(jobs) if "ridge" in each] == [
        "inflation ridge h1 live 2007Q2"
    ]
    for name, table in run(economy(), **STUDY).items():
        pd.testing.assert_frame_equal(reused[name], table, check_exact=True)


def test_a_series_that_a_model_does_not_read_leaves_its_fits_cached():
    jobs = Jobs()
    run(economy(), jobs=jobs, **STUDY)
    refitted(jobs)
    run(economy().assign(oil=lambda it: it["oil"] + 1 / it["rate"]), jobs=jobs, **STUDY)
    assert {each.split()[1] for each in refitted(jobs)} == {"ridge"}


def test_a_new_rule_or_unit_of_effects_fits_nothing(monkeypatch):
    jobs = Jobs()
    run(economy(), jobs=jobs, **STUDY)
    monkeypatch.setattr(Design, "fit", lambda *_: pytest.fail("a model was fitted"))
    other = {"combination": {"rule": "mlpol"}, "explain": {"by": ["feature"]}}
    assert set(run(economy(), jobs=jobs, **STUDY | other)["effects"]["by"]) == {"feature"}


def test_a_model_that_was_not_kept_is_explained_as_one_that_was():
    study = STUDY | {"windows": {"w": {"first_origin": "2000Q1", "refit": 4, "retune": 12}}}
    asked, jobs = {"explain": {"origins": ["2002Q2"], "importance": ["ridge"]}}, Jobs()
    run(economy(), jobs=jobs, **study)
    later, at_once = run(economy(), jobs=jobs, **study | asked), run(economy(), **study | asked)
    assert "2002Q2" in set(later["effects"]["origin"])
    for name in ("effects", "importance"):
        pd.testing.assert_frame_equal(later[name], at_once[name])


def test_the_final_model_is_there_even_if_its_job_was_not_the_last_when_it_ran():
    jobs = Jobs()
    run(economy(), jobs=jobs, **STUDY)
    run(economy().iloc[:-1], jobs=jobs, **STUDY)
    plan = plan_of(economy().iloc[:-1], **STUDY)
    for key in plan.compositions:
        final = plan.final_model(key, jobs)
        assert jobs.file(final.job, final.file)


def test_the_effects_of_factors_passed_back_to_their_series_add_up_to_the_same():
    study = STUDY | {"models": {"ar": None, "faar": {"features": {"factors": 2}}}}
    totals = []
    for through in (False, True):
        effects = run(economy(), **study, explain={"through_factors": through})["effects"]
        effects = effects[effects["model"] == "faar"]
        assert effects["name"].str.contains("factor").any() != through
        totals.append(effects.groupby("train_period")["effect"].sum())
    np.testing.assert_allclose(*totals, atol=1e-9)
