from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
import pytest

from macrolens.models.data.frequency import convert, period_index
from macrolens.tasks.readers import read_file
from macrolens.tasks.sources.collect import download
from macrolens.tasks.sources.settings import load_settings
from tests.sources.publishers import KEY, only, point_at, screened, serve
from tests.sources.replay import serve_apis, serve_files

pytestmark = pytest.mark.real_data


def fetched(workspace, *sources):
    settings = load_settings(workspace)
    results = [download(workspace, settings, s, Path(mkdtemp(dir=workspace.root))) for s in sources]
    assert [failure for result in results for failure in result.failures] == []
    files = [file for result in results for file in result.files]
    return pd.concat(read_file(file.path, **file.options).observations for file in files)


def quarterly(rows):
    index = period_index(rows.period, rows.frequency.iloc[0])
    return convert(rows[["value"]].set_axis(index), "Q").value.dropna()


def test_the_published_files_are_found_and_pass_the_checks(server, workspace, shared):
    serve_files(server, shared)
    for source, options, real in [
        ("fred_qd", {}, "fred_qd/2026-02.csv"),
        ("fred_qd", {"vintage": "2019-01"}, "fred_qd_vintages/FRED-QD_2019m1.csv"),
        ("fred_md", {}, "fred_md/2026-05.csv"),
        ("esrb", {}, "crisis/esrb.fcdb20220120.en.xlsx"),
    ]:
        (file,) = screened(workspace, source, **options).files
        assert file.path.read_bytes() == (shared / real).read_bytes()


def test_the_default_keys_give_every_crisis_indicator_in_its_unit(server, workspace, shared):
    serve_files(server, shared)
    serve_apis(server, shared)
    point_at(server, workspace, countries=["SE"])
    rows = fetched(workspace, "bis", "oecd", "ecb", "world_bank")
    assert not rows.duplicated(["country", "series", "period"]).any()
    assert {"credit_gap", "credit_to_gdp", "cpi", "debt_service_ratio"} <= set(rows.series)
    real = pd.read_csv(shared / "crisis/indicators.csv")
    real = real[real.country.isin(["SE", "XM", "WORLD"]) & (real.source != "IMF")]
    for (country, series), expected in real.groupby(["country", "series"]):
        ours = quarterly(rows[(rows.country == country) & (rows.series == series)])
        np.testing.assert_allclose(ours, expected.value, err_msg=series)


def test_the_default_keys_give_every_swedish_series(server, workspace, shared):
    serve_apis(server, shared)
    rows = fetched(workspace, "sweden")
    real = pd.read_csv(shared / "sweden/sweden.csv", index_col=0)
    assert set(rows.series) == set(real)
    for series in ("gdp", "cpif_inflation", "policy_rate", "sek_per_100_jpy", "sek_per_chf"):
        np.testing.assert_allclose(quarterly(rows[rows.series == series]), real[series].dropna())


def test_recorded_replies_are_understood(server, workspace, shared, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    overrides = only("oecd", "markets") | only("sweden", "national_accounts")
    overrides["oecd"]["downloads"]["markets"] = {"names": {"*.IR3TIB.PA.*": "short_rate"}}
    overrides["sweden"]["downloads"]["national_accounts"] = {"names": {"*.B1GQ.*": "gdp"}}
    point_at(server, workspace, fred={"api": {"series": ["GDP"]}}, **overrides)
    for reply in (
        "oecd/FINMARK_IR3TIB_transcribed.csv",
        "eurostat/namq_10_gdp_DE_jsonstat.json",
        "fred_api/observations_GDP.json",
    ):
        serve(server, f"/{reply.split('/')[0]}", (shared / "responses" / reply).read_bytes())
    rows = fetched(workspace, "oecd", "sweden", "fred").set_index(["series", "country", "period"])
    assert rows.value["short_rate", "GB", "2026-01"] == 3.71
    assert rows.value["GDP", "", "1947Q1"] == 243.164
    assert len(rows.loc["gdp"]) == 20
