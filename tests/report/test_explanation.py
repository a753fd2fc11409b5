import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from macrolens.models.errors import InputError
from macrolens.models.explain.diagnostics import cumulative_path
from macrolens.tasks.report.charts import standard
from macrolens.tasks.report.charts.frames import records
from macrolens.tasks.report.forecast import explanation, reading, weights
from macrolens.tasks.report.forecast.batch import Batch
from macrolens.tasks.report.forecast.packing import pack
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.report.page.blocks import Section
from macrolens.tasks.report.page.shell import chart_library
from tests.report.pages import text_of
from tests.report.synthetic import make_results

KEY = {"target": "inflation", "model": "ridge", "horizon": 1, "window": "expanding"}
LAST = KEY | {"origin": "2020Q2"}


def by_hand(tables):
    """Gives the last ridge forecast five weights, whose reading can be worked out on paper."""
    history = {
        "train_period": ["2008Q1", "2008Q2", "2008Q3", "2008Q4", "2009Q1"],
        "weight": [0.1, 0.1, 0.7, 0.3, -0.2],
        "outcome": [1.0, 1.0, 3.0, 0.0, 0.0],  # a mean of 1, and a weighted sum of 2.3
    }
    episodes = {
        "episode": ["Boom", "Bust", "Other periods"],
        "weight": [0.7, 0.3, 0.0],
        "contribution": [1.4, -0.3, 0.2],
    }
    for name, columns in (("weights", history), ("episodes", episodes)):
        others = tables[name].query("model != 'ridge'")
        tables[name] = pd.concat([others, pd.DataFrame(LAST | columns)])
    forecasts = tables["forecasts"]
    last = forecasts.eval("model == 'ridge' and origin == '2020Q2'")
    forecasts.loc[last, ["fitted", "added", "unexplained", "forecast"]] = 2.4, 10, 0.1, 19.6
    del tables["bands"], tables["revisions"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return make_results(folder, horizons=(1,), origins=6, series=["<i>OIL</i>"], edit=by_hand)


def test_the_reading_gives_the_figures_on_the_reported_scale(results):
    assert explanation.reading(results, **LAST)[:6] == [
        "Inflation in 2020Q3: 19.60 (annualised per cent), as forecast from 2020Q2 by Ridge.",
        "Equal weights on the 5 quarters from 2008Q1 to 2009Q1 would give 14.00. "
        "The model's own weights put it 5.20 higher.",
        "At least half of that gap comes from 2008Q3 (+5.60).",
        "Among named episodes, it is raised most by Boom (+5.60, on 70% of the weight) and "
        "lowered most by Bust (−1.20, on 30% of the weight).",
        "The heaviest 5% of quarters hold 50% of the absolute weight, and negative weights sum "
        "to −0.20.",
        "A further +0.40 comes from judgement or from models without weights, and is unexplained.",
    ]


def test_a_forecast_without_weights_says_so(results):
    earlier = KEY | {"origin": "2019Q4"}
    statement, history = explanation.reading(results, **earlier)
    assert "The outturn was" in statement
    assert "no observation weights" in history
    assert "no observation weights" in standard.weights_svg(results, **earlier)
    assert "<figure" not in explanation.page(results, **earlier)


def test_a_forecast_that_was_not_made_is_bad_input(results):
    with pytest.raises(InputError, match=r"no forecast of inflation by ridge .* from 1999Q1"):
        explanation.reading(results, **KEY, origin="1999Q1")


def test_the_weights_chart_names_its_forecast_and_its_finding(results):
    text = text_of(standard.weights_svg(results, **LAST))
    assert "The forecast leans most on 2008Q3" in text
    assert "Inflation, Ridge, 1 quarter ahead from 2020Q2" in text


def test_the_page_sets_ice_beside_ice_t_where_effects_are_stored(results):
    assert "ICE-T" not in explanation.page(results, **KEY | {"model": "ar", "origin": "2019Q4"})
    effects = results.table("effects", model="ridge", name="<i>OIL</i>")
    peak = effects["train_period"][effects["effect"].abs().idxmax()]
    page = explanation.page(results, **LAST, more=[Section("More", ["Further text."])])
    assert f"<i>OIL</i>: the effect is largest against {peak}" in text_of(page)
    assert "Further text." in page and "<i>" not in page.replace(chart_library(), "")
    assert page.count("<figure") == page.count("Download data") == 7


def test_a_page_takes_the_chart_library_from_the_report_only_if_it_is_whole_and_current(tmp_path):
    results = make_results(tmp_path, origins=4)
    report, fresh = tmp_path / "report.html", explanation.page(results, **LAST)
    marked = fresh.replace("vegaEmbed=", "vegaEmbed=/*kept*/")
    assert marked != fresh
    for text, expected in [
        (marked, marked),
        (marked.replace('id="vega-', 'id="vega-0.'), fresh),
        (marked[: marked.index("/*kept*/")], fresh),
    ]:
        report.write_text(text, encoding="utf-8")
        assert explanation.page(results, **LAST) == expected


def test_explaining_loads_no_modelling_library():
    code = "import sys, macrolens.tasks.report.forecast.explanation; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"sklearn", "scipy", "torch", "mlflow", "prefect"}.isdisjoint(loaded.stdout.split())


def test_every_stored_forecast_gets_its_own_weights(results):
    target = Target(results, "inflation")
    stored = results.table("weights").groupby(["model", "horizon", "window", "origin"])
    found = {
        weights.key_of(forecast): (batch.periods, row.tolist(), batch.outcomes.tolist())
        for batch in weights.read_batches(target, target.forecasts)
        for forecast, row in zip(batch.forecasts, batch.weights, strict=True)
    }
    columns = ["train_period", "weight", "outcome"]
    assert found == {key: tuple(rows[name].tolist() for name in columns) for key, rows in stored}


@given(arrays(float, (2, 30), elements=st.floats(-3, 3)))
def test_the_path_the_average_and_the_packed_weights_match_the_obvious(values):
    w, y = values
    forecast = LAST | {"scale": 4.0, "added": 1.0, "unexplained": 0.0}
    batch = Batch([forecast], [str(1990 + each) for each in range(30)], y, w[None])
    rows = batch.frame()
    assert rows["weight"] @ rows["outcome"] == pytest.approx(4 * w @ y + 1)
    frame = rows[rows["period"] != "base"]
    np.testing.assert_allclose(frame["path"], 4 * cumulative_path(w, y) + 1, atol=1e-9)
    np.testing.assert_allclose(frame["average"], pd.Series(w).rolling(4).mean(), atol=1e-9)
    packed = pack([batch], pd.DataFrame())
    (step,) = packed.index["step"]
    assert np.abs(packed.steps * step - w).max() <= step * 1.001
    assert abs(packed.steps.sum() * step - w.sum()) <= step * 0.501


def test_the_sentences_agree_with_the_sparse_reading(results):
    target = Target(results, "inflation")
    batches = weights.read_batches(target, target.forecasts)
    lines = reading.sentences(target, records(target.forecasts), batches, {}, {}, {})
    checked = 0
    for batch in batches:
        for forecast, row in zip(batch.forecasts, batch.weights, strict=True):
            parts = row * (batch.outcomes - batch.outcomes.mean())
            if abs(forecast["scale"] * parts.sum()) > 0.01:
                pushes = parts / parts.sum()
                ranked = sorted(range(len(parts)), key=lambda at, pushes=pushes: -pushes[at])
                few = next(ranked[:n] for n in range(len(parts)) if pushes[ranked[:n]].sum() >= 0.5)
                text = lines[weights.key_of(forecast)][2]
                assert re.findall(r"\d{4}Q\d", text) == [batch.periods[at] for at in few[:3]]
                assert ("against it" in text) == (pushes[pushes < 0].sum() < -1)
                checked += 1
    assert checked > 10
