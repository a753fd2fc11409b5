"""Weights times outcomes add up to every figure of the projections, wherever they are shown."""

import io
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from macrolens.models.data.information import InformationSet
from macrolens.tasks.export.tables import extracts
from macrolens.tasks.forecast import projections
from macrolens.tasks.report.charts.frames import records, reported, where
from macrolens.tasks.report.forecast.measured import in_measure
from macrolens.tasks.report.forecast.projections import sections
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.forecast.weights import read_batches
from macrolens.tasks.report.pages import figures, write_report
from tests.outlook import monthly
from tests.report.browser import chromium, tab  # noqa: F401
from tests.report.test_outlook_briefing import explain

NOW = "2003-08"
SETTINGS = {
    "data": {"dataset": "economy", "nowcast": True, "seasonal": ["tax"]},
    "targets": {
        "inflation": {"series": "prices", "annualise": True},
        "growth": {"series": "gdp", "transform": "percent_change", "annualise": True},
        "jobless": {"series": "jobless", "transform": "change"},
        "tax": {"series": "tax"},
    },
    "horizons": [1, 2, 3, 4, 5, 6],
    "models": {"ar": None, "svr": {"model": "sklearn", "estimator": "sklearn.svm.SVR"}},
    "combination": {"rule": "uniform", "rules": [], "members": ["ar", "svr"]},
    "windows": {"expanding": {"first_origin": "2003Q1", "refit": 8}},
}


def steady_economy():
    """Prices rise by 3% a year, GDP by 2% and a tax by 4%. Most of the tax is paid in May."""
    months, random = pd.period_range("1992-01", NOW, freq="M"), np.random.default_rng(0)
    years = np.arange(len(months))[:, None] / 12
    levels = 100 * np.exp(years * [0.03, 0.02, 0.04] + random.normal(0, 0.001, (len(months), 3)))
    table = pd.DataFrame(levels, months, ["prices", "gdp", "tax"])
    table["tax"] *= np.where(months.month == 5, 1.9, 1)
    table["jobless"] = 6 + random.normal(0, 0.1, len(months)).cumsum()
    gdp = table.pop("gdp").groupby(months.asfreq("Q")).mean().to_frame()
    whole = InformationSet(months[-1], {"M": table, "Q": gdp})
    lags = {"prices": 1, "tax": 1, "jobless": 1, "gdp": 3}  # so GDP has a backcast
    return [whole.cut_back(month, lags) for month in months[-5:]]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return monthly.results(tmp_path_factory.mktemp("steady"), steady_economy(), **SETTINGS)


def forecast_cells(results):
    cells = projections.table(results).query("status != 'published'")
    return records(cells.merge(results.table("paths", model="combined", as_of=NOW)))


def total(rows):
    return (rows["weight"] * rows["outcome"]).sum()


def exported(results):
    (table,) = (table for table in extracts(results, None) if table.name == "projection_weights")
    return table.stored.to_table().to_pandas()


def assert_every_cell_adds_up(results):
    sums = exported(results).groupby(["target", "measure", "period"]).apply(total)
    cells = projections.table(results).set_index(sums.index.names)["value"]
    pd.testing.assert_series_equal(sums, cells.sort_index(), check_names=False, atol=1e-8)


def test_the_export_adds_up_to_every_cell(results):
    assert_every_cell_adds_up(results)
    further = {name for name in exported(results)["train_period"] if not name[0].isdigit()}
    assert further == {
        *("published", "published quarters and compounding", "last published level"),
        *("compounding", "season", "unexplained"),
    }


def test_a_quarter_that_the_horizons_skip_is_unexplained_and_not_published(tmp_path):
    settings = SETTINGS | {"horizons": [1, 2, 4], "models": {"ar": None}}
    settings["combination"] = {"rule": "uniform", "rules": [], "members": ["ar"]}
    results = monthly.results(tmp_path, steady_economy(), **settings)
    assert_every_cell_adds_up(results)
    rows = explain(results, "inflation", "year_on_year", 4).weights["outcome"]
    assert rows["unexplained"] == pytest.approx(3 / 4, abs=0.2)
    assert abs(rows["compounding"]) < 0.1
    table = sections([Target(results, "inflation")], [])[0].blocks[0]
    cells = dict(zip(table.periods, table.lines[0][2], strict=True))
    assert cells["2003Q4"].section and not cells["2004Q1"].section


def test_explain_adds_up_to_every_cell_and_equal_weights_give_the_steady_rate(results):
    rates, cells = {"inflation": 3, "growth": 2, "tax": 4}, forecast_cells(results)
    assert len(cells) > 45 and {cell["status"] for cell in cells} == {"backcast", "forecast"}
    for cell in cells:
        explanation = explain(results, cell["target"], cell["measure"], cell["horizon"])
        assert total(explanation.weights) == pytest.approx(cell["value"], abs=1e-8), cell
        text = " ".join(explanation.sentences).replace("−", "-")
        start = float(re.search(r"would give (-?[\d.]*\d)", text)[1])
        if cell["target"] == "tax" and cell["measure"] == "quarter":
            assert start == pytest.approx(cell["value"], abs=0.5), cell
        elif cell["target"] in rates:
            assert start == pytest.approx(rates[cell["target"]], abs=0.4), cell


def test_the_episodes_and_the_unexplained_part_lead_from_equal_weights_to_every_cell(results):
    measured = cache(lambda name, measure: in_measure(Target(results, name), measure, "combined"))
    for cell in forecast_cells(results):
        target = measured(cell["target"], cell["measure"])
        forecast = where(target.forecasts, model="combined", as_of=NOW, period=cell["period"])
        (batch,) = read_batches(target, forecast)
        episodes = reported(target.table("episodes"), forecast)["contribution"].sum()
        assert batch.starts + episodes + batch.departures == pytest.approx(cell["value"]), cell


def test_the_data_of_the_charts_add_up_to_where_their_paths_end(results):
    charts = {name: chart for name, chart in figures(results).items() if "_weights_h" in name}
    values = results.table("paths", model="combined", as_of=NOW)["forecast"]
    assert len(charts) == 9
    for chart in charts.values():
        assert total(chart.data) == pytest.approx(chart.data["path"].iloc[-1])
        assert np.abs(values - total(chart.data)).min() < 1e-8


@pytest.mark.parametrize("target", SETTINGS["targets"])
def test_the_diagnostics_are_those_of_the_weights_that_are_shown(results, target):
    weights = explain(results, target, "quarter", 3).weights["weight"].filter(regex=r"^\d")
    stored = results.table("diagnostics", target=target, model="combined", horizon=3).iloc[-1]
    assert stored["leverage"] == pytest.approx(weights.sum())
    assert stored["short_position"] == pytest.approx(weights.clip(upper=0).sum())
    assert stored["leverage"] == pytest.approx(0.5, abs=0.1)  # the other member has no weights


@pytest.mark.browser
def test_the_briefing_s_downloads_add_up_to_every_cell(tab, results, tmp_path):  # noqa: F811
    page = tab.open(write_report(results), tmp_path)
    links, sums = page.locator("a[data-choice]"), []
    for number in range(links.count()):
        section = links.nth(number).get_attribute("href")
        links.nth(number).dispatch_event("click")
        page.wait_for_timeout(150)  # Chromium drops downloads beyond ten a second
        with page.expect_download() as started:
            chart = page.locator(f"{section} figure[data-name$=_weights]:visible").first
            chart.locator(".download").dispatch_event("click")
        sums.append(total(pd.read_csv(io.BytesIO(started.value.path().read_bytes()))))
    values = [cell["value"] for cell in forecast_cells(results)]
    np.testing.assert_allclose(sorted(sums), sorted(values), atol=1e-4)
    tab.settle()
    assert tab.errors == tab.outside == []
