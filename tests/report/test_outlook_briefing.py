"""An outlook's briefing and explanations, from one small run on a made-up economy."""

import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.explaining import on_demand
from macrolens.tasks.report.charts.frames import reported, where
from macrolens.tasks.report.forecast import news, projections
from macrolens.tasks.report.forecast.measured import Measured
from macrolens.tasks.report.forecast.study import Target, targets
from macrolens.tasks.report.forecast.weights import read_batches
from macrolens.tasks.report.page import shell
from macrolens.tasks.report.pages import figures, write_report
from macrolens.tasks.results.tables import Results
from tests.outlook import monthly
from tests.report.browser import chromium, tab  # noqa: F401
from tests.report.pages import text_of
from tests.report.test_briefing import warning

NOW = "2003-08"
SETTINGS = {
    "horizons": [1, 2, 3, 4, 5, 6],
    "models": {"ar": None, "ridge": {"alpha": 50}},
    "combination": {"rule": "uniform", "rules": []},
    "windows": {"expanding": {"first_origin": "2002Q4", "refit": 8}},
}
FIGURES = [
    ("inflation", "year_on_year", 2, "2003Q4"),
    ("inflation", "year_on_year", 5, "2004Q3"),
    ("growth", "year", 6, "2004"),
    ("jobless", "level", 3, "2004Q1"),
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return monthly.results(tmp_path_factory.mktemp("outlook"), monthly.vintages(NOW), **SETTINGS)


@pytest.fixture(scope="module")
def page(results):
    return write_report(results)


def path(results, target, measure, period, as_of=NOW):
    wanted = {"target": target, "measure": measure, "period": period, "as_of": as_of}
    return results.table("paths", model="combined", **wanted)["forecast"].item()


def explain(results, target, measure, horizon=None, origin=None, **options):
    chosen = on_demand.choose(results, target, horizon=horizon, origin=origin, measure=measure)
    asked = on_demand.Options(measure=measure, **options)
    return on_demand.explain(None, results, chosen, asked, None)


def test_the_projections_lead_the_briefing(results, page):
    first = text_of(page[page.index('id="section-1"') : page.index('id="section-2"')])
    assert "Projections as of August 2003" in first and "changes in logs" in first
    for target, measure, _, period in FIGURES:
        assert f"{path(results, target, measure, period):.1f}".replace("-", "−") in first


@pytest.mark.parametrize(("target", "measure", "horizon", "period"), FIGURES)
def test_a_figure_s_weights_and_episodes_lead_to_it(results, target, measure, horizon, period):
    about = Measured.of(Target(results, target), measure)
    forecast = where(about.forecasts, model="combined", horizon=horizon)
    (batch,) = read_batches(about, forecast)
    assert batch.ends[0] == pytest.approx(path(results, target, measure, period))
    assert all("Q" in each for each in batch.bars.periods)
    episodes = reported(about.table("episodes"), forecast)["contribution"].sum()
    assert batch.starts[0] + episodes == pytest.approx(batch.ends[0])


def test_a_nowcast_s_reading_gives_the_changes_that_carry_over(results, page):
    rows = results.table("weights", target="inflation", model="combined", horizon=1)
    changes = rows[rows["origin"] == "2003Q2"].groupby("train_period")["outcome"].first()
    may, june = (f"{changes[each]:+.2f}".replace("-", "−") for each in ("2003-05", "2003-06"))
    said = " ".join(explain(results, "inflation", "quarter", 1).sentences)
    assert f"May 2003 ({may}) and June 2003 ({june}) carry over" in said
    assert "carry over" not in " ".join(explain(results, "inflation", "quarter", 2).sentences)


@pytest.mark.parametrize(
    ("released", "refitted", "flagged"), [(-0.5, -1.7, True), (-1.7, 0.5, False), (0, 0.02, False)]
)
def test_mostly_re_estimation_is_flagged(results, tmp_path, released, refitted, flagged):
    folder = shutil.copytree(results.folder, tmp_path / "copy")
    rows = results.table("news", target="inflation", as_of=NOW, period="2003Q3").head(2)
    rows = rows.assign(cause=["release", "reestimation"], impact=[released, refitted])
    rows.to_parquet(folder / "news.parquet")
    [table] = news.summary(targets(Results(folder)))
    assert ("outweighs the new data for Inflation" in table.note) == flagged


def test_what_the_weights_leave_is_what_is_published(results):
    """By hand: the last level for a rate, and two quarters' growth for growth on the year."""
    rate = where(Measured.of(Target(results, "jobless"), "level").forecasts, model="combined")
    last = results.table("published", target="jobless", measure="level")["value"].iloc[-1]
    np.testing.assert_allclose(rate["added"], last)
    prices = where(Measured.of(Target(results, "inflation"), "year_on_year").latest, horizon=2)
    known = results.table("published", target="inflation", measure="quarter")["value"].tail(2)
    compounding = prices["forecast"].item() - 100 * np.log1p(prices["forecast"].item() / 100)
    assert prices["added"].item() == pytest.approx(known.sum() / 4 + compounding)


def test_a_calendar_year_leaves_only_compounding_unexplained(results):
    about = Measured.of(Target(results, "inflation"), "year")
    forecast = where(about.latest, horizon=6)
    known = results.table("published", target="inflation", measure="quarter")["value"].iloc[-1]
    figure = forecast["forecast"].item()
    assert forecast["added"].item() == pytest.approx(known / 16, abs=figure**2 / 150)


@pytest.mark.parametrize(("target", "measure", "horizon", "period"), FIGURES)
def test_a_figure_s_news_add_up_to_its_change(results, target, measure, horizon, period):
    found = explain(results, target, measure, horizon)
    now, then = (path(results, target, measure, period, each) for each in (NOW, "2003-07"))
    assert found.news["impact"].sum() == pytest.approx(now - then)
    assert f" {period}: {now:.2f} ".replace("-", "−") in found.sentences[0]


def test_a_level_s_effects_and_releases_are_the_sum_of_its_quarters(results):
    about, key = (
        Measured.of(Target(results, "jobless"), "level"),
        {"target": "jobless", "model": "combined"},
    )
    own = reported(about.table("effect_summary"), where(about.forecasts, horizon=2))
    quarters = results.table("effect_summary", horizon=[1, 2], name="oil", **key)
    assert len(quarters) == 2 and quarters["mean_effect"].abs().min() > 0
    assert where(own, name="oil")["mean_effect"].item() == pytest.approx(
        quarters["mean_effect"].sum()
    )
    stored = results.table("news", target="jobless", as_of=NOW, period=["2003Q3", "2003Q4"])
    summed = explain(results, "jobless", "level", 2).news
    assert where(summed, cause="release")["impact"].sum() == pytest.approx(
        where(stored, cause="release")["impact"].sum()
    )


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"measure": "level"}, "year_on_year"),
        ({"measure": "year", "origin": "2003Q1"}, "only from the newest origin, 2003Q2"),
        ({"measure": "year", "refit": True}, "Leave out --measure"),
    ],
)
def test_a_figure_that_cannot_be_explained_says_why(results, asked, said):
    with pytest.raises(InputError, match=said):
        explain(results, "inflation", **asked)


def test_the_chart_of_the_news_steps_from_each_month_s_nowcast_to_the_next(results):
    steps = where(news.charts(targets(results)[0])[0].chart.data, horizon=1)
    months = steps[steps["start"].isna()]
    expected = [
        path(results, "inflation", "quarter", "2003Q3", f"2003-0{at}") for at in range(5, 9)
    ]
    np.testing.assert_allclose(months["end"], expected)
    reached = steps["start"].fillna(steps["end"])
    np.testing.assert_allclose(reached[1:], steps["end"][:-1], atol=1e-9)


def test_the_exported_charts_explain_the_nowcast_and_the_figure_a_year_ahead(results):
    found = figures(results)
    for name, measure, period in (
        ("path_h1", "quarter", "2003Q3"),
        ("level_path_h4", "level", "2004Q2"),
    ):
        ends = found[f"jobless_{name}"].data["path"].iloc[-1]
        assert ends == pytest.approx(path(results, "jobless", measure, period))


@pytest.mark.parametrize(
    ("country", "said"),
    [
        ("DE", r"Risk of financial crisis 10% Germany, .* No skill shown"),
        ("IT", "financial crisis is not assessed: no study of it has real-time results for Italy"),
    ],
)
def test_a_country_s_briefing_quotes_its_own_risk_of_crisis(results, tmp_path, country, said):
    rows = [("real_time", "FR", "2020Q2", 0.31), ("real_time", "DE", "2020Q2", 0.1)]
    own = Results(results.folder)
    own.meta["settings"]["data"]["country"] = country
    crisis = warning(tmp_path, "financial crisis", rows)
    text = text_of(shell.render(own.meta, projections.sections(targets(own)[:1], [crisis])[1:]))
    assert re.search(said, text) and "France" not in text


@pytest.mark.browser
def test_a_click_on_a_projection_opens_its_explanation(tab, results, page, tmp_path):  # noqa: F811
    opened = tab.open(page, tmp_path)
    assert not opened.locator("details[open]").count()
    opened.click("""a[data-choice*='"Calendar year 2004"']""")
    tab.settle()
    assert "calendar year 2004: " in opened.locator(".reading li:visible").first.inner_text()
    assert not opened.is_visible("figure[data-name=inflation_path]")
    with opened.expect_download() as started:
        opened.click("figure[data-name=inflation_year_path] .download")
    shown = pd.read_csv(io.BytesIO(started.value.path().read_bytes()))
    expected = path(results, "inflation", "year", "2004")
    assert shown["path"].iloc[-1] == pytest.approx(expected, abs=1e-3)
    assert tab.errors == tab.outside == []
