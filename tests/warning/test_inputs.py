import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrolens import InputError
from macrolens.models.warning.labels import Chronology
from macrolens.tasks.warning.inputs import prepare
from tests.warning import synthetic

DATA = synthetic.observations()


def prepared(data=DATA, crises=None, edition=None, **changes):
    crises = synthetic.episodes() if crises is None else crises
    return prepare(synthetic.study(**changes), data, crises, edition)


def labels(inputs, country, protocol="real_time"):
    values = inputs.chronology.labels(synthetic.study().protocols[protocol])
    column = inputs.panel.countries.index(country)
    return pd.Series(values[:, column], inputs.panel.periods.astype(str))


def feature(inputs, name):
    panel = inputs.panel.only([name])
    return pd.DataFrame(panel.values[:, :, 0], panel.periods.astype(str), panel.countries)


def series(name):
    return DATA[DATA["series"] == name].pivot(index="period", columns="country", values="value")


@given(st.integers(0, 9999), st.integers(1, 25))
def test_labels_follow_their_definition(seed, lead):
    starts, inside, gaps = np.random.default_rng(seed).random((3, 20, 1)) < 0.08
    inside |= starts
    found = Chronology(starts, inside, ~gaps, lead).at_risk()
    for now in range(20):
        window = slice(now + 1, now + lead + 1)
        if not gaps[now] and (inside[now] or starts[window].any()):
            assert found[now] == 1
        elif now + lead < 20 and not gaps[now : now + lead + 1].any():
            assert found[now] == 0
        else:
            assert np.isnan(found[now])


def test_the_window_ends_the_period_before_the_start():
    inputs = prepared()
    real_time, paper = labels(inputs, "ES"), labels(inputs, "ES", "paper")
    assert list(real_time.index[real_time == 1][[0, -1]]) == ["1995Q4", "1997Q3"]
    assert real_time["1997Q4":"1999Q1"].isna().all()
    assert (paper["1995Q4":"1999Q1"] == 1).all()
    assert real_time["1999Q2"] == paper["1999Q2"] == 0
    assert real_time.last_valid_index() == "2006Q4"
    assert labels(inputs, "JP").isna().all()


@pytest.mark.parametrize(
    ("edition", "last"), [("2005-07", "2002Q4"), ("2009-01", "2005Q4"), ("2003-01", "2000Q1")]
)
def test_coverage_follows_the_edition(edition, last):
    events = {"dataset": "crises", "editions": {"2005-07": "2004Q4", "2008-01": "2007Q4"}}
    inputs = prepared(edition=edition, events=events)
    assert labels(inputs, "ES").last_valid_index() == last
    assert "assumed" in inputs.caveats[0]


def test_residual_and_listed_events_are_options():
    crises = synthetic.episodes().assign(
        kind=lambda rows: rows["kind"].mask(rows["country"] == "ES", "residual")
    )
    assert labels(prepared(crises=crises), "ES").sum() == 0
    events = {
        "dataset": "crises",
        "residual": True,
        "listed": {"ES": [{"start": 1988, "end": 1988}]},
    }
    found = labels(prepared(crises=crises, events=events), "ES")
    assert found.sum() == 16
    assert found["1987Q4":"1989Q1"].fillna(-1).tolist() == [1, -1, -1, -1, -1, 0]


def test_a_series_of_starts_gives_labels_outside_excluded_spans():
    flags = DATA.query("series == 'cpi' and period < '2000'")
    flags = flags.assign(series="onset", value=flags["period"] == "1990Q1")
    events = {"series": "onset", "duration": 2, "excluded": [{"start": 1980, "end": 1980}]}
    study = synthetic.study(events=events)
    found = labels(prepare(study, pd.concat([DATA, flags.astype({"value": float})])), "FR")
    assert found["1989Q4":"1990Q3"].fillna(-1).tolist() == [1, -1, -1, 0]
    assert found["1978Q1":"1980Q4"].isna().all()
    assert found.last_valid_index() == "1997Q4"


def test_features_wait_for_the_slowest_series_in_their_formula():
    inputs, credit = prepared(), series("credit")
    change = credit.loc["1989Q3"] - credit.loc["1988Q3"]
    assert feature(inputs, "credit|1y").loc["1990Q1", "FR"] == pytest.approx(change["FR"])
    abroad = feature(inputs, "abroad|1y").loc["1990Q1"]
    assert abroad["FR"] == pytest.approx(change[["DE", "IT", "ES"]].mean())
    assert abroad["JP"] == pytest.approx(change.drop("JP").mean())
    real = series("rate")["FR"] - 100 * np.log(series("cpi")["FR"]).diff(4)
    found = feature(inputs, "real_rate|1y").loc["1990Q1", "FR"]
    assert found == pytest.approx(real["1989Q4"] - real["1988Q4"])


def test_an_ended_series_is_carried_briefly_and_reported():
    inputs = prepared(DATA.query("series != 'credit' or period <= '2000Q1'"))
    assert feature(inputs, "credit|1y")["FR"].last_valid_index() == "2001Q1"
    assert any("credit (2000Q1)" in line for line in inputs.warnings)


def test_a_country_can_take_its_area_s_series():
    indicators = synthetic.SETTINGS["indicators"] | {
        "oil": {"label": "Oil", "theme": "world", "terms": ["level"], "areas": {"WORLD": ["FR"]}}
    }
    oil = DATA.query("series == 'cpi' and country == 'DE'").assign(series="oil", country="WORLD")
    found = feature(prepared(pd.concat([DATA, oil]), indicators=indicators), "oil|level")
    assert found.count().to_dict() == {"FR": 160, "DE": 0, "IT": 0, "ES": 0, "JP": 0}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.assign(series="other"), "none of the study's series"),
        (DATA.query("country == 'JP'"), "no indicator for FR"),
        (DATA.query("country == 'FR'").assign(country=""), "names no countries"),
        (DATA.query("period < '1980'"), "data end in 1979Q4"),
    ],
)
def test_unusable_data_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        prepared(data)


def test_the_aftermath_runs_from_a_year_after_a_start():
    inputs = prepared()
    spain = inputs.chronology.aftermath(4, 5)[:, inputs.panel.countries.index("ES")]
    assert list(inputs.panel.periods[spain == 1][[0, -1]].astype(str)) == ["1998Q4", "2002Q4"]
