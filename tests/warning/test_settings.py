import re

import pytest
from pydantic import TypeAdapter

from macrolens import InputError
from macrolens.models import aggregation
from macrolens.models.settings import RULES, checked
from macrolens.models.warning import engine
from macrolens.tasks.warning.data import read_outside
from macrolens.tasks.warning.inputs import prepare
from macrolens.tasks.warning.settings import WarningStudy
from tests.warning import synthetic

PAPER = "P1 P2 P3 P4 B1 B2 T1 T2 F1 F2 B G Lh Lr Lcr Lba Lm Lbu Lc Lc1 Lc2 Lc3"
REAL_TIME = synthetic.SETTINGS["protocols"]["real_time"]


def expert(**settings):
    return {"experts": synthetic.EXPERTS | {"new": synthetic.LOGIT | settings}}


def indicator(**settings):
    new = {"label": "New", "theme": "debt"} | settings
    return {"indicators": synthetic.SETTINGS["indicators"] | {"new": new}}


def protocol(**settings):
    return {"protocols": {"real_time": REAL_TIME | settings}}


@pytest.fixture(scope="module")
def inputs():
    return prepare(synthetic.study(), synthetic.observations(), synthetic.episodes())


def test_the_crisis_study_has_the_paper_s_experts_and_no_hindsight_in_real_time():
    study = synthetic.shipped("crisis")
    codes = re.findall(r"\((\w+)\)", " ".join(each.label for each in study.experts.values()))
    assert codes == PAPER.split()
    assert "financial_conditions|1y" in study.features("grumpy", "paper")
    assert "financial_conditions|1y" not in study.features("grumpy", "real_time")
    assert set(study.rules) == set(RULES) == set(aggregation.RULES)


@pytest.mark.parametrize("name", ["crisis", "recession", "history"])
def test_the_headline_of_each_shipped_study_is_real_time(name):
    assert next(iter(synthetic.shipped(name).protocols)) == "real_time"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"leads": 4}, "Did you mean 'lead'"),
        ({"benchmark": "credit_gaps"}, "Did you mean 'credit_gap'"),
        ({"countries": ["FR", "FR"]}, "twice"),
        ({"lags": {"credit": -1}}, "looks ahead"),
        ({"lags": {"credits": 1}}, "Did you mean 'credit'"),
        ({"spotlight": [2007]}, "such as 2000Q2"),
        ({"outside": {"signed": {"file": "a.csv"}}}, "another's name"),
        ({"events": {"listed": {"US": [{"start": 1988}]}}}, "`last` must say"),
        ({"events": {"listed": {"US": [{"start": "1988Q3", "end": "1988-06"}]}}}, "comes before"),
        (expert(features=["credit|9y"]), "Unknown theme, indicator or feature"),
        (expert(estimator="bma"), "needs `select`"),
        (expert(estimator="forest", signed=True), "logit or a probit only"),
        (expert(estimator="signal"), "needs one feature"),
        (expert(effects="fixed", sample="country"), "sample: panel"),
        (indicator(formula="open('x').read()"), "Cannot work out"),
        (indicator(formula="credit / 0"), "Cannot work out"),
        (indicator(formula="1 + 2"), "names no series"),
        (indicator(terms=["2m"]), "no whole number of periods"),
        (protocol(look_ahead=True), "cannot be called real_time"),
        (protocol(calibrate=True, base_rate=None), "Set `base_rate` too"),
        (protocol(leave_out=True, pooled=False), "pooled: true"),
        (protocol(experts=["tree"], members=["net"]), "takes no part there"),
        (expert(sample="history"), "Add it to history.formulas"),
        (expert(sample="history", dynamic=True), "one fit for all countries"),
        (synthetic.EXTENDED | {"lead": 6}, "no whole number of years"),
        (synthetic.EXTENDED | {"other_countries": False}, "Turn that on"),
        (protocol(batch=True), "unknown at the start"),
        (protocol(start="1960Q1"), "before its start"),
        (protocol(members=["forests"]), "Did you mean 'forest'"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        checked(TypeAdapter(WarningStudy), synthetic.SETTINGS | changes, "study")


def test_norway_survives_yaml():
    assert synthetic.study(countries=["SE", False]).countries == ["SE", "NO"]


def test_choosing_models_keeps_the_benchmark():
    study = synthetic.study(**protocol(members=["signed"])).only(["forest"])
    assert list(study.experts) == ["credit_gap", "forest"]
    assert study.protocols["real_time"].members is None


def test_a_job_is_cached_on_all_that_its_advice_depends_on(inputs):
    def identity(prepared=inputs, **changes):
        jobs = engine.jobs_of(synthetic.study(**changes), prepared.panel, prepared.chronology)
        return jobs["real_time", "signed"].identity

    same = identity()
    assert identity(**protocol(rule="ogd", pooled=False)) == same
    study, data, crises = synthetic.study(), synthetic.observations(), synthetic.episodes()
    others = [
        identity(refit=4),
        identity(**protocol(base_rate=0.2)),
        identity(prepare(study, synthetic.observations(seed=1), crises)),
        identity(prepare(study, data, crises[1:])),
        identity(prepare(synthetic.study(lead=4), data, crises)),
    ]
    assert len({same, *others}) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("country,period,probability\nFR,2001Q1,25\n", "Write 25% as 0.25"),
        ("country,period,probability\nBE,2001Q1,0.2\n", "Unknown country 'BE'"),
        ("country,period,probability\nFR,2031Q1,0.2\n", "periods run from 1970Q1 to 2010Q1"),
        ("country,period,risk\nFR,2001Q1,0.2\n", "needs the columns"),
        ("period,probability\n2001Q1,0.2\n", "needs the columns"),
    ],
)
def test_a_faulty_outside_expert_is_refused(inputs, tmp_path, text, message):
    (tmp_path / "view.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_outside(tmp_path / "view.csv", inputs.panel)
