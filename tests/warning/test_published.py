"""The shipped studies, on the published files."""

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from macrolens.models.warning.scoring import scores
from macrolens.tasks.readers import read_file
from macrolens.tasks.warning.inputs import prepare
from tests.warning import synthetic

pytestmark = pytest.mark.real_data


def test_the_credit_gap_scores_as_an_independent_calculation_does(shared):
    files = ("WS_TC_csv_col.csv", "WS_CREDIT_GAP_csv_col.csv")
    data = pd.concat([read_file(shared / "crisis" / name).observations for name in files])
    crises = read_file(shared / "crisis" / "esrb.fcdb20220120.en.xlsx").episodes
    seven = ["FR", "DE", "IT", "ES", "SE", "GB", "US"]
    samples = {"seven": {"label": "Seven", "countries": seven, "first": "2000Q2", "last": "2018Q1"}}
    study = synthetic.shipped("crisis", rules=[], other_countries=False, samples=samples).only([])
    study = study.model_copy(update={"events": study.events.model_copy(update={"last": "2021Q1"})})
    run = synthetic.run(study, data, crises)["real_time"]
    table = next(rows for name, rows in scores(run) if name == "warning_scores")
    score = table.set_index("model").loc["credit_gap"]
    assert (score["sample"], score["n"], score["positives"]) == ("seven", 393, 87)

    published = data.query("series == 'credit_gap'").pivot(index="period", columns="country")[
        "value"
    ]
    labels = pd.DataFrame(run.labels, run.panel.periods.astype(str), run.panel.countries)
    labels = labels.loc["2000Q2":"2018Q1", seven].stack().dropna()
    expected = roc_auc_score(labels, published.shift(2).stack()[labels.index])
    assert score["auroc"] == pytest.approx(expected, abs=1e-3)


def test_history_knows_the_great_depression_and_leaves_out_the_wars(shared):
    data = read_file(shared / "history" / "JSTdatasetR6.xlsx").observations
    study = synthetic.shipped("history")
    inputs = prepare(study, data)
    labels = inputs.chronology.labels(study.protocols["real_time"])
    us = pd.Series(labels[:, 0], inputs.panel.periods.year).fillna(-1)
    assert us.loc[1926:1933].tolist() == [0, 1, 1, 1, -1, -1, -1, 0]
    assert (us.loc[1939:1945] == -1).all()
    assert inputs.warnings == []
