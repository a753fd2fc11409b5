import pandas as pd

from macrolens.models.outlook import professionals as scoring
from macrolens.tasks.files import write_json
from macrolens.tasks.report.forecast import professionals
from macrolens.tasks.report.page.blocks import Table
from macrolens.tasks.results.tables import Results


def test_we_stand_beside_each_forecaster_by_span_horizon_and_month(tmp_path):
    """They always miss by 2, and we by 3, 2 and 1 as the quarter's months go by."""
    levels = {
        "forecaster": ["survey", "now"],
        "target": ["gdp", "cpi"],
        "period": pd.period_range("2014Q1", "2015Q4", freq="Q").astype(str),
        "horizon": [1, 2],
        "month": [1, 2, 3],
    }
    pairs = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    pairs = pairs.query("forecaster == 'survey' or target == 'gdp'")
    pairs = pairs.assign(measure="quarter", actual=0.0, theirs=2.0, benchmark=5.0)
    pairs["forecast"] = 4.0 - pairs["month"]
    cells = scoring.scores(pairs, ["2014Q1-2014Q4", "2015Q1-2099Q4"])
    for name, rows in {"s": pairs, "_scores": cells, "_ratios": scoring.ratios(cells)}.items():
        rows.to_parquet(tmp_path / f"professional{name}.parquet")
    told = {
        name: {"label": None, "information": f"What {name} knew."} for name in ("survey", "now")
    }
    settings = {"professionals": told, "development": [], "development_span": "2000Q1-2014Q4"}
    targets = {name: {"label": name, "unit": "per cent"} for name in levels["target"]}
    meta = {"kind": "forecast", "benchmark": "ar", "settings": settings, "targets": targets}
    write_json(tmp_path / "study.json", meta)

    _, survey, now = professionals.sections(Results(tmp_path))
    assert (survey.blocks[0], now.blocks[0]) == ("What survey knew.", "What now knew.")
    ratios, horizons = (each.data for each in survey.blocks if isinstance(each, Table))
    spans = ["2014Q1–2014Q4, development", "2015Q1–2015Q4, untouched"]
    assert ratios.round(9).to_numpy().tolist() == [[span, 1.5, 1, 0.5, 2.5] for span in spans]
    assert horizons[spans].to_numpy().tolist() == [["1.50 / 1.00 / 0.50"] * 2] * 4
    assert now.blocks[1].data.loc[1, ["Quarters", "Ours", "Theirs"]].tolist() == [
        spans[1],
        "3.00 / 2.00 / 1.00",
        "2.00 / 2.00 / 2.00",
    ]
