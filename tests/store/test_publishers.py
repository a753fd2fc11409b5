"""The publishers' files that hold vintages, nowcasts, several frequencies or lists of crises."""

import datetime as dt
import json
import shutil

import pandas as pd
import pytest

import macrolens
from macrolens.tasks.store import information, snapshots
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.nowcasts import last_forecasts
from macrolens.tasks.store.placement import Item
from tests.store import workbooks
from tests.store.helper import store_text
from tests.store.test_warehouse import ask

GDPNOW = """Forecast Date,Quarter being forecasted,GDP Nowcast
4/30/19,6/30/19,1.0
4/25/19,3/31/19,2.5
4/3/19,3/31/19,2.0
6/28/19,6/30/19,1.5
7/1/19,6/30/19,1.75
"""


def store(workspace, path, **item):
    result = take_in(workspace, Item(path, **item))
    assert result.status == "stored", result.message
    return result


def test_each_column_of_gdp_is_a_vintage_of_the_month_before(strict, tmp_path):
    result = store(strict, workbooks.gdp_vintages(tmp_path / "a.xlsx"))
    assert (result.dataset, result.vintage) == ("gdp_vintages", "2000-02")
    months = information.months(strict, "gdp_vintages")
    assert months == ["1999-10", "1999-11", "1999-12", "2000-01", "2000-02"]
    gdp = [each.series("GDPC1") for each in information.read(strict, "gdp_vintages", months)]
    assert [each.iloc[0] for each in gdp] == [100, 101, 102, 103, 104]
    assert [str(each.index[-1]) for each in gdp] == ["1999Q3"] * 3 + ["1999Q4"] * 2
    assert load(strict, "gdp_vintages", "1999-11").panel()["GDPC1"].iloc[0] == 101
    assert ask(strict, "SELECT DISTINCT published_as FROM series") == [("ROUTPUT",)]
    refused = take_in(strict, Item(tmp_path / "a.xlsx", vintage="2020-01"))
    assert "dates its own vintages" in refused.message


def test_the_later_edition_of_a_triangle_prevails_whichever_came_first(strict, tmp_path):
    store(strict, workbooks.gdp_vintages(tmp_path / "new.xlsx", "2000-05", level=200))
    store(strict, workbooks.gdp_vintages(tmp_path / "old.xlsx"))
    first = "SELECT vintage, min(value), count(*) FROM as_of('gdp_vintages', '{}') GROUP BY 1"
    assert ask(strict, first.format("1999-10")) == [("1999-10", 200, 7)]
    assert ask(strict, first.format("2020-01")) == [("2000-04", 206, 9)]
    assert load(strict, "gdp_vintages", "1999-10").observations["value"].min() == 200
    assert ask(strict, "SELECT source FROM snapshots WHERE superseded") == [("old.xlsx",)]


def test_a_vintage_of_gdp_that_knows_the_future_is_refused(strict, tmp_path):
    rows = [["DATE", "ROUTPUT99M11", "ROUTPUT00M5"], ["1999:Q3", 5, 5], ["2000:Q1", 6, 6]]
    result = take_in(strict, Item(workbooks.write_sheets(tmp_path / "a.xlsx", routput=rows)))
    assert "after the vintage: 1999-10 GDPC1 2000Q1." in result.message


def test_a_nowcast_is_the_last_one_made_by_each_months_end(strict):
    assert store_text(strict, "archive.csv", GDPNOW).dataset == "gdpnow"
    assert last_forecasts(strict, "gdpnow").to_numpy().tolist() == [
        ["2019-04", "2019Q1", 2.5],
        ["2019-04", "2019Q2", 1.0],
        ["2019-05", "2019Q1", 2.5],
        ["2019-05", "2019Q2", 1.0],
        ["2019-06", "2019Q1", 2.5],
        ["2019-06", "2019Q2", 1.5],
        ["2019-07", "2019Q2", 1.75],
    ]


def test_the_new_york_feds_nowcast(strict, tmp_path):
    rows = [["New York Fed Staff Nowcast"], ["Forecast Date", "2015Q4", "2016Q1"]]
    rows += [[dt.date(2015, 12, day), day, day + 0.5] for day in (18, 25)]
    rows += [[dt.date(2016, 1, 1), None, 3]]
    result = store(strict, workbooks.write_sheets(tmp_path / "a.xlsx", quarters=rows))
    assert "reconstructed" in result.notes[0]
    assert last_forecasts(strict, "nyfed_nowcast")["forecast"].tolist() == [25, 25.5, 25, 3]


def test_the_surveys_probabilities_of_a_fall_in_gdp(strict, tmp_path):
    others = [["YEAR", "QUARTER", "PRGDP1"], [2019, 4, 1], [2020, 1, 2]]
    falls = [["YEAR", "QUARTER", "RECESS1", "RECESS2"], [2019, 4, 5, "#N/A"], [2020, 1, 12.5, 15]]
    store(strict, workbooks.write_sheets(tmp_path / "prob.xlsx", PRGDP=others, RECESS=falls))
    survey = load(strict, "spf")
    assert survey.vintage == "2020-02"
    assert survey.panel().loc["2020Q1"].to_dict() == {"RECESS1": 12.5, "RECESS2": 15}


def test_euro_area_countries_gather_under_the_same_names(strict, tmp_path):
    store(strict, workbooks.ea_md_qd(tmp_path / "a.xlsx", "EA", three_sets=False))
    greek = store(strict, workbooks.ea_md_qd(tmp_path / "b.xlsx", "EL", level=50))
    assert "not always positive: LTIRT" in greek.notes[0]
    for country, level in [("EA", 100), ("XM", 100), ("GR", 50), ("Greece", 50)]:
        (found,) = information.read(strict, "ea_md_qd", [greek.vintage], country=country)
        assert found.frequencies == {"HICPOV": "M", "UNETOT": "M", "LTIRT": "M", "GDP": "Q"}
        assert found.series("GDP")["2018Q2"] == level + 5
        assert found.codes == {"GDP": 5, "HICPOV": 5, "UNETOT": 1, "LTIRT": 2}
    assert found.groups["HICPOV"] == "Prices"
    assert load(strict, "ea_md_qd").descriptions["UNETOT"] == "Unemployment rate"


def test_a_euro_area_workbook_as_a_table_of_ones_own_keeps_its_names(workspace, tmp_path):
    path = workbooks.ea_md_qd(tmp_path / "a.xlsx", "DE")
    assert "GDP_DE" in macrolens.read_panel(path)
    store(workspace, path, dataset="germany")
    shutil.rmtree(workspace.state)
    assert "GDP_DE" in load(workspace, "germany").panel()


def test_banking_crises_and_the_years_that_were_looked_at(strict, tmp_path):
    result = store(strict, workbooks.banking_crises(tmp_path / "a.xlsx"))
    assert (result.dataset, result.vintage) == ("banking_crises", "2018-09")
    assert "Atlantis" in result.notes[0]
    data = load(strict, "banking_crises")
    assert data.episodes[["country", "start", "end"]].fillna("").to_numpy().tolist() == [
        ["CN", "1993-01", "1993-12"],
        ["SE", "1990-09", "1991-12"],
        ["SE", "1994-01", ""],
    ]
    assert data.panel("SE")["banking_crisis"].tolist() == [0, 1, 1, 0, 0, 1, 1]
    assert data.panel("CA")["banking_crisis"].tolist() == [0] * 7


def test_the_2026_edition_of_banking_crises(strict, tmp_path):
    result = store(strict, workbooks.banking_crises_2026(tmp_path / "a.xlsx"))
    assert (result.dataset, result.vintage) == ("banking_crises", "2026-05")
    data = load(strict, "banking_crises")
    assert data.episodes[["country", "start", "end"]].fillna("").to_numpy().tolist() == [
        ["NO", "1998-03", "1999-12"],
        ["NO", "2004-10", "2008-12"],
        ["PE", "2024-01", ""],
    ]
    assert data.panel("PE")["banking_crisis"].tolist() == [0] * 29 + [1, 1]


def test_a_triangles_manifest_cannot_be_given_other_vintages(strict):
    snapshot = store_text(strict, "archive.csv", GDPNOW).snapshot
    path = snapshot.path.with_name(snapshots.MANIFEST)
    manifest = json.loads(path.read_bytes())
    path.write_text(json.dumps(manifest | {"triangle": ["2019-04", "2019-09"]}))
    with pytest.raises(macrolens.MacrolensError, match="triangle is not valid"):
        snapshots.list_snapshots(strict)


@pytest.mark.real_data
def test_the_newer_published_files(strict, shared):
    for pattern in ("more_publishers/[ln]*", "more_publishers/eurostat*", "us_real_time/nyfed*"):
        for path in shared.glob(pattern):
            store(strict, path)
    episodes = load(strict, "banking_crises").episodes
    assert (
        len(episodes) == 164 and "2007-12" in episodes["start"][episodes["country"] == "US"].values
    )
    assert {"2016-06", "2023-12"} <= set(last_forecasts(strict, "nyfed_nowcast")["as_of"])
    (known,) = information.read(strict, "eurostat_ei_na_q_vtg_csv", ["2014-10"])
    assert known.series("SCA.CLV05_MEUR").iloc[0] == 1694018.8


@pytest.mark.real_data
def test_the_published_files(strict, shared):
    for pattern in ("us_real_time/[gnr]*", "euro_area/*", "crisis/laeven*", "spf/prob.xlsx"):
        for path in shared.glob(pattern):
            store(strict, path)
    (known,) = information.read(strict, "gdp_vintages", ["2008-11"])
    assert known.series("GDPC1").tail(1).to_dict() == {pd.Period("2008Q3"): 11712.3}
    assert len(load(strict, "banking_crises").episodes) == 151
    euro_area = load(strict, "ea_md_qd")
    assert set(euro_area.groups) == set(euro_area.codes) == set(euro_area.observations["series"])
    archive = pd.read_csv(shared / "us_real_time" / "gdpnow_archive.csv").set_axis([*"dqv"], axis=1)
    made, quarter = (pd.to_datetime(archive[each], format="%m/%d/%y") for each in "dq")
    archive = archive.assign(d=made).sort_values("d", kind="stable")
    last = archive.groupby([made.dt.to_period("M"), quarter.dt.to_period("Q")])["v"].last()
    ours = last_forecasts(strict, "gdpnow").set_index(["as_of", "period"])["forecast"]
    assert all(ours[str(month), str(period)] == value for (month, period), value in last.items())
