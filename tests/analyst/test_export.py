"""`macrolens export`."""

import csv
import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.export import tables as export_tables
from macrolens.tasks.export.exporting import evaluation as export_evaluation
from macrolens.tasks.results.tables import Results

RISKY = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "{=1}", "http://a.example", "<r><f>1</f></r>"]


@pytest.fixture(scope="module")
def results(workspace):
    return Results(workspace.results / "tiny")


@pytest.fixture
def few(results, tmp_path):
    """Results with only the two tables that every export needs."""
    for name in ("study.json", "forecasts.parquet", "outturns.parquet"):
        shutil.copy(results.folder / name, tmp_path)
    return Results(tmp_path)


def test_csv_and_the_workbook_hold_the_stored_values(workspace, results, command):
    command(workspace, "export", "--format", "csv,xlsx")
    folder = workspace.root / "exports" / "tiny"
    assert sorted(path.stem for path in (folder / "csv").iterdir()) == results.names()
    sheets = pd.read_excel(folder / "tiny.xlsx", None, engine="calamine")
    assert set(sheets) == {"about", *results.names()}
    for name in ("forecasts", "scores", "revisions"):
        for found in (pd.read_csv(folder / "csv" / f"{name}.csv"), sheets[name]):
            pd.testing.assert_frame_equal(found, results.table(name), check_dtype=False)
    weights = results.table("weights")
    assert len(pd.read_csv(folder / "csv" / "weights.csv")) == len(weights)
    assert len(sheets["weights"]) == (weights["origin"] == weights["origin"].max()).sum()
    assert "only the latest origin" in sheets["about"].set_index("Study").loc["weights"].item()


def test_charts_come_as_png_and_svg(workspace, command, tmp_path, monkeypatch):
    from macrolens.tasks.export import exporting

    every = exporting.figures
    monkeypatch.setattr(exporting, "figures", lambda results: dict([*every(results).items()][:2]))
    assert "2 charts" in command(workspace, "export", "--format", "png,svg", "-o", tmp_path)
    for kind, mark in (("png", b"\x89PNG"), ("svg", b"<svg")):
        assert [path.read_bytes()[:4] for path in tmp_path.glob(f"charts/*.{kind}")] == [mark] * 2


def test_a_table_past_excels_limit_goes_on_in_further_sheets(few, tmp_path, monkeypatch):
    monkeypatch.setattr(export_tables, "SHEET_ROWS", 200)
    export_tables.write_workbook(few, tmp_path / "book.xlsx", full=True)
    sheets = pd.read_excel(tmp_path / "book.xlsx", None, engine="calamine")
    parts = [sheets[name] for name in sheets if name.startswith("forecasts")]
    assert len(parts) > 1 and max(map(len, parts)) == 200
    whole = pd.concat(parts, ignore_index=True)
    pd.testing.assert_frame_equal(whole, few.table("forecasts"), check_dtype=False)


def test_text_stays_text(few, tmp_path):
    pd.DataFrame({"name": RISKY, "value": -1.5}).to_parquet(tmp_path / "risky.parquet")
    few.meta["title"] = "=HYPERLINK(1)"
    table = export_tables.extracts(few, None)[-1]
    export_tables.write_csv(tmp_path / "risky.csv", table.schema, table.batches())
    with (tmp_path / "risky.csv").open(newline="") as file:
        _, *rows = csv.reader(file)
    assert rows == [[f"'{text}" if i < 5 else text, "-1.5"] for i, text in enumerate(RISKY)]
    export_tables.write_workbook(few, tmp_path / "book.xlsx", full=False)
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book:
        xml = b"".join(book.read(name) for name in book.namelist() if "worksheets" in name)
    assert b"<f" not in xml.replace(b"<filter", b"") and b"<hyperlink" not in xml
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "book.xlsx")["risky"].iter_rows(2)]
    assert [cell.value.removeprefix("'") for cell in cells] == RISKY


def test_evaluation_horizons_count_from_the_first_unpublished_period(few):
    first = few.table("forecasts").iloc[0]
    assert (first["origin"], first["horizon"]) == ("2014Q4", 1)
    tables = export_evaluation.tables(few)
    assert tables["forecasts"].iloc[0].to_dict() == {
        **{"date": "2015-03-31", "vintage_date": "2015-03-31", "forecast_horizon": 0},
        **{"variable": "inflation", "source": "ar", "frequency": "Q", "metric": "levels"},
        "value": first["forecast"],
    }
    assert tables["outturns"].set_index("date").loc["2015-03-31", "value"] == first["actual"]
    few.meta["settings"]["data"]["lags"] = {"CPIAUCSL": 1}
    few.meta["settings"]["targets"]["inflation"]["over"] = "summed"
    late = export_evaluation.tables(few)["forecasts"]
    assert dict(zip(late["variable"], late["forecast_horizon"], strict=True)) == {
        "inflation_h1": 1,
        "inflation_h2": 2,
    }


def test_the_banks_package_loads_the_export_and_finds_our_scores(workspace, results, command):
    package = pytest.importorskip("forecast_evaluation")
    command(workspace, "export", "--format", "forecast_evaluation")
    folder = workspace.root / "exports" / "tiny" / "forecast_evaluation"
    data = package.ForecastData(
        *(pd.read_csv(folder / f"{n}.csv") for n in ("outturns", "forecasts"))
    )
    theirs = package.compute_accuracy_statistics(data).to_df().query("metric == 'levels'")
    theirs = theirs.assign(horizon=theirs["horizon"] + 1).set_index(["source", "horizon"])
    ours = results.table("scores").set_index(["model", "horizon"])
    np.testing.assert_allclose(theirs.loc[ours.index, "rmse"], ours["rmse"])


def test_it_refuses_an_unknown_format_and_the_audited_folders(workspace, command):
    with pytest.raises(InputError, match="Did you mean 'xlsx'"):
        command(workspace, "export", "--format", "xls")
    with pytest.raises(InputError, match="Name another folder"):
        command(workspace, "export", "-o", workspace.results / "tiny")
