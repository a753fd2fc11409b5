import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrolens.expectations
from macrolens.models.errors import InputError
from macrolens.tasks.readers.parsed import EPISODES, OBSERVATIONS, Parsed
from macrolens.tasks.store.content import arrange
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.validation import validate
from tests.store.helper import contents, levels, store_qd

SUITES = Path(macrolens.expectations.__file__).parent


def judge(suite, observations=(), episodes=()):
    parsed = Parsed(
        "long",
        observations=pd.DataFrame(observations, columns=OBSERVATIONS),
        episodes=pd.DataFrame(episodes, columns=EPISODES),
    )
    return validate(arrange(parsed, suite), "2020-01", SUITES / f"{suite}.json")


def test_refused_data_are_named_and_the_last_good_data_stay(strict):
    store_qd(strict, "2020-01.csv", levels())
    before = contents(strict.data)
    frame = levels("2020Q3", HOUST=900).drop(columns="GDPC1")
    frame.loc["2015Q2", "HOUST"] = -3
    frame.loc["2012Q1", "UNRATE"] = 83
    frame.loc["2020Q3", "CPIAUCSL"] = 23.5
    frame.loc["2016Q3"] = np.nan
    outcome = store_qd(strict, "2020-04.csv", frame)
    assert outcome.status == "refused"
    for named in [
        "takes logs: HOUST 2015Q2 (-3)",
        "0 to 50: UNRATE 2012Q1 (83)",
        "fivefold in one period: CPIAUCSL 2020Q3 (23.5)",
        "skips: all series 2016Q3",
        "--dataset): GDPC1",
        "after the vintage: CPIAUCSL 2020Q3",
    ]:
        assert named in outcome.message
    assert contents(strict.data) == before
    assert load(strict, "fred_qd").vintage == "2020-01"


def test_oddities_are_only_warnings(strict):
    frame = levels("2020Q1", HOUST=900)
    frame.loc["2020Q1", "UNRATE"] = 14.7
    frame.loc["2015Q1":"2015Q2", "CPIAUCSL"] = frame.loc["2020Q1", "HOUST"] = np.nan
    assert store_qd(strict, "2020-04.csv", frame, confirm={"UNRATE"}).status == "stored"
    assert [warning.split(": ")[1] for warning in load(strict, "fred_qd").warnings] == [
        "UNRATE 2020Q1.",
        "CPIAUCSL 2015Q1 to 2015Q2.",
        "HOUST 2019Q4.",
    ]


def test_a_new_vintage_that_lacks_stored_data_says_so(strict):
    assert store_qd(strict, "2020-01.csv", levels(HOUST=900)).warnings == []
    lacks, ends = store_qd(strict, "2020-04.csv", levels("2018Q4")).warnings
    assert lacks.endswith("lacks: HOUST.")
    assert "GDPC1 2018Q4 (was 2019Q4)" in ends


@pytest.mark.parametrize(
    ("suite", "rows", "named"),
    [
        ("_table", [], "no values"),
        ("_table", [("", "x", "Q", "2019Q1", 1), ("", "x", "Q", "2019Q1", 2)], "period: x 2019Q1"),
        ("_table", [("", "x", "Q", "2019-01", 1)], "frequency: x 2019-01"),
        ("_table", [("", "x", "Y", "2019", np.inf)], "x 2019 (inf)"),
        ("indicators", [("", "cpi", "Q", "2019Q1", 1)], "without a country: cpi"),
        ("indicators", [("SE", "credit_to_gdp", "Q", "2019Q1", -5)], "SE credit_to_gdp 2019Q1"),
        ("jst", [("SE", "crisisJST", "Y", "1991", 2)], "SE crisisJST 1991 (2)"),
        ("spf", [("", "median_CPI2", "Q", "2019Q1", 250)], "median_CPI2 2019Q1 (250)"),
        ("sweden", [("", "gdp", "Q", "2019Q1", 0)], "SE gdp 2019Q1 (0)"),
        ("fred_md", [("", "UNRATE", "Q", "2019Q1", 5)], "not monthly: UNRATE"),
        ("crises", [("", "x", "Y", "2019", 1)], "no episodes"),
    ],
)
def test_each_suite_can_fail(suite, rows, named):
    assert named in " ".join(judge(suite, rows).failures)


def test_crises_must_be_in_order_but_may_overlap():
    first = ("SE", "1", "systemic", "1991-01", "1997-06", True, True)
    lasting = ("SE", "2", "systemic", "1996-01", None, True, None)
    backwards = ("FI", "1", "systemic", "1991-09", "1990-01", True, True)
    verdict = judge("crises", episodes=[first, lasting, backwards])
    assert verdict.failures == ["Episodes that end before they start: FI 1991-09 to 1990-01."]
    assert [each.split(": ")[1] for each in verdict.warnings] == ["SE 1996-01."]


def test_the_workspaces_suite_prevails_even_over_stored_data(strict):
    store_qd(strict, "2020-01.csv", levels())
    limits = {"column": "value", "min_value": 5.01}
    rule = {"type": "expect_column_values_to_be_between", "kwargs": limits}
    strict.expectations.mkdir()
    (strict.expectations / "fred_qd.json").write_text(json.dumps({"expectations": [rule]}))
    with pytest.raises(InputError, match="UNRATE 2013Q3"):
        load(strict, "fred_qd")


@pytest.mark.parametrize(
    "rule",
    [
        "{",
        '{"type": "expect_nothing", "kwargs": {}}',
        '{"type": "expect_column_values_to_be_null", "kwargs": {"column": "absent"}}',
    ],
)
def test_a_broken_suite_is_named_and_lets_nothing_in(strict, rule):
    strict.expectations.mkdir()
    (strict.expectations / "fred_qd.json").write_text(f'{{"expectations": [{rule}]}}')
    outcome = store_qd(strict, "2020-01.csv", levels())
    assert outcome.status == "refused"
    assert "fred_qd.json cannot be used" in outcome.message
