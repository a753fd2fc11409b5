import io

import numpy as np
import pandas as pd
import pytest

from macrolens.tasks.report.forecast import explanation
from macrolens.tasks.report.page import shell
from macrolens.tasks.report.page.blocks import Section
from macrolens.tasks.report.pages import write_report
from tests.report.browser import Tab, chromium, tab  # noqa: F401
from tests.report.synthetic import make_results

pytestmark = pytest.mark.browser

MARKUP = "</script><img src=x onerror=window.ran=1>"
FORMULA = "=1+1"


def networks(tables):
    """Adds what only some models give, so that every kind of chart is drawn."""
    rows = tables["forecasts"].query("model == 'ridge'").iloc[:, :6]
    trained = tables["bands"].query("model == 'combined'").iloc[:, :6]
    rng = np.random.default_rng(0)
    for table, keys, names in (
        ("details", rows, ["component:gap", f"component:{MARKUP}", "auxiliary"]),
        ("by_period", trained, ["component:gap", "scale", "alignment"]),
    ):
        tables[table] = pd.concat(
            keys.assign(name=name, value=rng.normal(size=len(keys))) for name in names
        )
    summary = tables["effect_summary"].assign(current=0.5)
    tables["effect_summary"] = pd.concat(
        summary.assign(origin=each) for each in rows["origin"].unique()
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return make_results(
        tmp_path_factory.mktemp("demo"),
        members=("ar", "ridge", MARKUP),
        series=(MARKUP, FORMULA),
        origins=8,
        periods=80,
        edit=networks,
        title=MARKUP,
        caveats=[MARKUP],
    )


@pytest.fixture(scope="module")
def opened(chromium, results):  # noqa: F811
    """One page for all the tests, since drawing it is the slow part."""
    context = chromium.new_context(viewport={"width": 1366, "height": 768})
    shared = Tab(context.new_page())
    shared.open(write_report(results), results.folder)
    yield shared
    context.close()


def choose(opened, **choices):
    for name, value in choices.items():
        opened.page.select_option(f"select[name={name}]", str(value))
    opened.settle()


def figure(opened, kind):
    return opened.page.locator(f"figure[data-name=inflation_{kind}]")


def download(opened, kind):
    with opened.page.expect_download() as started:
        figure(opened, kind).locator(".download").dispatch_event("click")
    return pd.read_csv(io.BytesIO(started.value.path().read_bytes()))


def test_every_chart_is_drawn_offline_and_without_errors(opened):
    visible = opened.page.locator("figure:visible")
    assert visible.count() == opened.page.locator("figure:visible svg.marks").count() == 25
    assert opened.errors == opened.outside == []


def test_old_data_are_flagged_when_the_page_is_opened(opened):
    assert "Out of date: the data end in 2020Q2" in opened.page.inner_text("#stale")


def test_markup_in_a_name_stays_text(opened):
    page = opened.page
    assert page.inner_text("h1") == MARKUP
    assert MARKUP in figure(opened, "ice").inner_text()
    figure(opened, "indicators").locator(".mark-rect path").first.hover()
    assert MARKUP in page.inner_text("#vg-tooltip-element.visible")
    assert page.locator("img").count() == 0
    assert page.evaluate("window.ran") is None


def test_a_download_holds_no_formula(opened):
    assert set(download(opened, "indicators")["name"]) == {MARKUP, f"'{FORMULA}"}


def test_each_menu_changes_the_chart(opened):
    line = figure(opened, "path").locator(".mark-line path")
    drawn = [line.get_attribute("d")]
    for choice in ({"origin": "2019Q1"}, {"horizon": 1}, {"model": "ridge"}):
        choose(opened, **choice)
        drawn.append(line.get_attribute("d"))
    assert len(set(drawn)) == 4
    assert opened.errors == []


def test_the_chosen_forecast_shows_its_stored_weights_and_its_reading(opened, results):
    key = {"model": "ridge", "horizon": 1, "origin": "2019Q1"}
    choose(opened, **key)
    shown, stored = download(opened, "weights"), results.table("weights", **key)
    assert list(shown["period"]) == list(stored["train_period"])
    tolerance = stored["weight"].abs().max() / 1000
    np.testing.assert_allclose(shown["weight"], stored["weight"], atol=tolerance)
    np.testing.assert_allclose(shown["average"], stored["weight"].rolling(4).mean(), atol=tolerance)
    (forecast,) = results.table("forecasts", **key)["forecast"]
    assert shown["path"].iloc[-1] == pytest.approx(forecast, abs=1e-3)
    lines = opened.page.locator(".row .reading li").all_inner_texts()
    assert lines == explanation.reading(results, "inflation", window="expanding", **key)


def test_it_fits_a_phone(opened):
    opened.page.set_viewport_size({"width": 375, "height": 700})
    opened.page.wait_for_function("document.querySelector('svg.marks').width.baseVal.value < 375")
    opened.settle()
    assert opened.page.evaluate("document.documentElement.scrollWidth") == 375
    assert opened.errors == []


@pytest.mark.parametrize(("today", "stale"), [("2020-11-25", False), ("2020-12-05", True)])
def test_data_grow_stale_five_months_after_their_quarter(tab, results, today, stale):  # noqa: F811
    tab.page.clock.set_fixed_time(today)
    page = tab.open(shell.render(results.meta, [Section("Any", ["Text."])]), results.folder)
    assert page.is_visible("#stale") == stale
    assert f"({5 if stale else 4} months old)" in page.inner_text(".vintage")


def test_an_explanation_draws_each_chart_within_a_phone_s_width(tab, results):  # noqa: F811
    tab.page.set_viewport_size({"width": 375, "height": 700})
    html = explanation.page(results, "inflation", "ridge", 1, "expanding", "2020Q2")
    page = tab.open(html, results.folder)
    widths = page.locator("svg.marks").evaluate_all("all => all.map(s => s.width.baseVal.value)")
    assert len(widths) == page.locator("figure").count() > 3 and max(widths) < 375
    assert not page.evaluate("window.ran") and tab.errors == tab.outside == []
