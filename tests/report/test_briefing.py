import re

import pandas as pd
import pytest

from macrolens.tasks.files import write_json
from macrolens.tasks.report.forecast.study import targets
from macrolens.tasks.report.page import thinning
from macrolens.tasks.report.pages import figures, write_report
from macrolens.tasks.results.tables import Results
from tests.report.pages import blocks_of, text_of
from tests.report.synthetic import make_results

ALWAYS = {"forecasts", "outturns", "scores"}


def warning(folder, event, rows, look_ahead=False):
    settings = {"protocols": {"real_time": {"look_ahead": look_ahead}}, "samples": {}}
    meta = {"kind": "warning", "event": event, "lead": 4, "frequency": "Q", "benchmark": "gap"}
    scope = {"protocols": ["real_time", "paper"], "countries": ["FR", "DE"], "settings": settings}
    write_json(folder / "study.json", meta | scope)
    table = pd.DataFrame(rows, columns=["protocol", "country", "period", "probability"])
    table = table.assign(model="combined")
    table.assign(in_crisis=False).to_parquet(folder / "probabilities.parquet")
    keys = table.drop(columns="probability")
    keys.assign(threshold=0.25).to_parquet(folder / "thresholds.parquet")
    keys.assign(available=3, indicators=9).to_parquet(folder / "indicator_counts.parquet")
    return Results(folder)


def known_figures(tables):
    scores = tables["scores"]
    combined = scores["model"] == "combined"
    scores.loc[combined, "relative_rmse"] = scores["horizon"].map({1: 0.9, 2: 1.2})
    failure = {"target": "inflation", "model": "ridge", "horizon": 1, "window": "expanding"}
    tables["failures"] = pd.DataFrame(failure | {"origin": ["2001Q1"], "reason": "It is singular."})


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    notes = {"caveats": ["These are development scores."], "warnings": ["OIL has a hole."]}
    return make_results(tmp_path_factory.mktemp("demo"), edit=known_figures, **notes)


@pytest.fixture(scope="module")
def others(tmp_path_factory):
    rows = [
        ("real_time", "FR", "2020Q1", 0.2),
        ("real_time", "FR", "2020Q2", 0.31),
        ("real_time", "DE", "2020Q2", 0.1),
        ("real_time", "TR", "2020Q2", 0.8),  # forecast, but never scored
        ("paper", "DE", "2020Q2", 0.99),
    ]
    return [
        warning(tmp_path_factory.mktemp("crisis"), "financial crisis", rows),
        warning(tmp_path_factory.mktemp("recession"), "recession", rows, look_ahead=True),
    ]


@pytest.fixture(scope="module")
def page(results, others):
    return write_report(results, others)


def test_the_first_screen_has_the_forecast_its_interval_and_its_revision(results, page):
    (value,) = results.table("forecasts", model="combined", horizon=2, origin="2020Q2")["forecast"]
    first = text_of(page[: page.index('id="section-2"')])
    assert f"2020Q4 {value:.1f} {value - 1.3:.1f} to {value + 1.3:.1f} +0.3 1.20" in first
    assert "is up 0.30: new data +0.30, revised data −0.05, combination weights +0.05." in first
    assert "it does not beat the AR benchmark 2 quarters ahead." in first
    assert "These are development scores." in first
    assert "vintage 2020-08, to 2020Q2" in first


def test_the_risks_come_from_real_time_results_only(page):
    text = text_of(page)
    assert "Risk of financial crisis 31% France, within 4 quarters of 2020Q2" in text
    assert "Above the 25% signal threshold; it was 20% in 2020Q1" in text
    assert "It rests on 3 of 9 indicators." in text
    assert "The risk of recession is not assessed" in text


def test_the_track_record_says_whether_the_benchmark_is_beaten(page):
    titles = blocks_of(page)["inflation_track_record"]["titles"]
    assert "Combined beats the AR benchmark: RMSE 10% lower" in titles["combined\x1f1\x1fexpanding"]
    assert "does not beat the AR benchmark: RMSE 20% higher" in titles["combined\x1f2\x1fexpanding"]
    assert "AR is the benchmark" in titles["ar\x1f1\x1fexpanding"]


def test_quality_failures_and_provenance_close_it(page):
    closing = text_of(page).rpartition("Data and provenance")[2]
    for fact in ("OIL has a hole.", "It is singular.", "made_up.csv", "abababab", "0.1.0"):
        assert fact in closing


def test_the_same_results_give_the_same_bytes(results, others, page):
    assert write_report(Results(results.folder), others) == page
    assert str(results.folder) not in page


def test_a_part_appears_only_with_its_table(tmp_path):
    page = write_report(make_results(tmp_path, horizons=(1, 2), origins=4, only=ALWAYS))
    kinds = {"outlook", "fan", "models", "track_record", "scores"}
    assert set(blocks_of(page)) == {f"inflation_{kind}" for kind in kinds} | {"text", "picker"}
    # With no stored split, the revision is still known where two origins forecast one period.
    assert re.search(r"Since 2020Q1, the forecast for 2020Q3 is (up|down) [\d.]+\. ", text_of(page))


def test_a_study_in_which_every_model_failed_still_has_a_report(tmp_path):
    results = make_results(tmp_path, origins=4, edit=known_figures, only={"failures", "outturns"})
    assert "It is singular." in text_of(write_report(results))
    assert figures(results) == {}


def test_a_replication_sets_published_beside_obtained(tmp_path):
    cell = {
        "target": "inflation",
        "horizon": 1,
        "span": "2020-02-2020-06",
        "metric": "relative_rmse",
    }
    published = [cell | {"model": "combined", "value": 0.75}, cell | {"model": "nn", "value": 0.5}]
    settings = {"horizons": (1,), "origins": 6, "frequency": "M", "edit": known_figures}
    text = text_of(
        write_report(make_results(tmp_path, only=ALWAYS, published=published, **settings))
    )
    assert "Combined 0.900 (0.750) Neural network not run (0.500)" in text
    assert "a median 0.15 from the published" in text


def test_a_large_study_offers_fewer_origins_and_says_so(tmp_path, monkeypatch):
    settings = {"explain": {"origins": ["2018Q4"]}}
    results = make_results(tmp_path, horizons=(1,), only={*ALWAYS, "weights"}, settings=settings)
    monkeypatch.setattr(thinning, "MOST_WEIGHTS", len(results.table("weights")) // 3)
    (offered,) = thinning.offered(targets(results))
    assert sorted(set(offered["origin"])) == ["2018Q1", "2018Q4", "2019Q3", "2020Q2"]
    assert "the menu leaves out some origins." in text_of(write_report(results))


def test_figures_are_the_headline_charts_with_their_own_data(results):
    found = figures(results)
    forecast = results.table("forecasts", model="combined", horizon=2, origin="2020Q2")
    assert found["inflation_path_h2"].data["path"].iloc[-1] == pytest.approx(
        forecast["forecast"][0]
    )
    assert set(found["inflation_track_record_h1"].data["name"].dropna()) == {
        "Outturn",
        "AR",
        "Combined",
    }
    assert found["inflation_ice_t_h1"].data["name"].nunique() == 1
    for name, chart in found.items():
        if not name.endswith("_h2"):
            assert chart.title.split()[0] in chart.svg(), name


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("OIL", "A series"),
        ("OIL|L2", "A series, lag 2"),
        ("HOUST|L0", "HOUST"),
        ("HOUST|MA4", "HOUST, 4-quarter average"),
        ("(target)", "Inflation itself"),
        ("(target)|L3", "Inflation, lag 3"),
        ("(factor 1)", "Factor 1"),
        ("Imports|Large", "Imports|Large"),
    ],
)
def test_features_read_as_words(results, name, said):
    assert targets(results)[0].short_name(name) == said


def test_a_replay_opens_with_its_scores_beside_the_outside_forecasts(tmp_path):
    settings = {"data": {"replay": True}, "outside": {"ridge": {}}}
    results = make_results(tmp_path, origins=4, settings=settings)
    page = write_report(results)
    first = text_of(page[: page.index('id="section-2"')])
    ratios = results.table("scores", horizon=1).groupby("model")["relative_rmse"].first()
    assert "Relative RMSE Ridge RMSE" in first and 'id="stale"' not in page
    assert f" 1 {ratios['combined']:.3f} {ratios['ridge']:.3f} " in first


@pytest.mark.parametrize(
    ("p_values", "ending"),
    [
        ({1: 0.01, 2: 0.01}, "."),
        ({1: 0.01, 2: 0.5}, ", though significantly at only 1 of them."),
        ({1: 0.5, 2: float("nan")}, ", though not significantly."),
    ],
)
def test_a_win_is_claimed_only_as_far_as_the_tests_go(tmp_path, p_values, ending):
    def edit(tables):
        tables["scores"]["relative_rmse"] = 0.9
        tables["comparisons"]["p_value"] = tables["comparisons"]["horizon"].map(p_values)

    page = write_report(make_results(tmp_path, horizons=(1, 2), origins=4, edit=edit))
    assert f"it beats the AR benchmark at each horizon{ending}" in text_of(page)


def test_a_confidence_set_that_is_withheld_is_not_shown_as_keeping_every_model(tmp_path):
    def withhold(tables):
        tables["confidence_set"] = tables["confidence_set"].assign(
            p_value=float("nan"), included=True
        )

    blocks = str(blocks_of(write_report(make_results(tmp_path, edit=withhold), [])))
    assert "too few forecasts for a confidence set" in blocks and "set keeps" not in blocks
