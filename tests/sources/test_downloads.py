import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrolens.tasks.readers import read_file
from macrolens.tasks.sources.derive import splice
from macrolens.tasks.sources.downloads import collect
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from tests.sources.publishers import (
    KEY,
    NOW,
    PRICES,
    asked,
    json_stat,
    markets,
    only,
    page,
    pink_sheet,
    point_at,
    rising,
    screened,
    sdmx,
    serve,
    serve_fred,
)


def values(file, series, country=None):
    rows = read_file(file.path, **file.options).observations
    rows = rows[(rows.series == series) & (rows.country == (country or rows.country))]
    return rows.value.to_numpy()


def store(workspace, result, dataset):
    assert not result.failures
    for file in result.files:
        outcome = take_in(workspace, Item(file.path, dataset, None, file.source, file.options))
        assert outcome.status == "stored", outcome.message


def test_a_reply_is_kept_as_sent_and_read_in_order(server, workspace):
    point_at(server, workspace, countries=["SE", "GB"], **only("oecd", "markets"))
    serve(server, "/oecd", body := markets(rising(), ["SWE", "GBR"]))
    (file,) = screened(workspace, "oecd").files
    assert file.path.read_text() == body
    assert "/SWE+GBR.M." in asked(server)[0]
    np.testing.assert_allclose(values(file, "long_rate", "GB"), rising() + 4)


def test_a_reply_without_a_series_or_without_rows_fails(server, workspace):
    point_at(server, workspace, **only("oecd", "markets"))
    body = markets(rising())
    serve(server, "/oecd", body.replace("IRLT", "IRL10"), once=True)
    serve(server, "/oecd", body.splitlines()[0])
    assert "lacks long_rate" in screened(workspace, "oecd").failures[0].reason
    assert not screened(workspace, "oecd").files


def serve_prices(server, old, new):
    for flow, series in (("DF_PRICES_ALL", old), ("DF_PRICES_C2018_ALL", new)):
        keyed = {f"{country}.M.N.CPI.IX._T.N._Z": each for country, each in series.items()}
        serve(server, f"/oecd/.*@{flow},", sdmx(PRICES, keyed, flow))


def test_a_cpi_that_stops_is_carried_on_by_the_new_flow(server, workspace):
    point_at(server, workspace, **only("oecd", "prices_1999", "prices_2018", "oecd_cpi"))
    true = rising(periods=60)
    old = {"FRA": true[:40], "DEU": true, "ITA": true[:40]}
    serve_prices(server, old, {"FRA": true[30:] * 0.8, "ESP": true[30:]})
    result = screened(workspace, "oecd")
    (file,) = result.files
    for country, expected in {"FR": true, "DE": true, "ES": true[30:], "IT": true[:40]}.items():
        np.testing.assert_allclose(values(file, "oecd_cpi", country), expected)
    assert file.source.count("sha256") == 2
    assert result.warnings == [
        f"oecd_cpi: Series without a value for over 12 months: IT oecd_cpi {NOW - 21}."
    ]


def test_series_that_do_not_overlap_are_not_spliced(server, workspace):
    point_at(server, workspace, **only("oecd", "prices_1999", "prices_2018", "oecd_cpi"))
    serve_prices(server, {"FRA": rising()[:20]}, {"FRA": rising()[20:]})
    assert "FR cannot be spliced" in screened(workspace, "oecd").failures[0].reason


@given(st.lists(st.floats(1, 1e3), min_size=12, max_size=12), st.integers(1, 11))
def test_a_splice_keeps_the_past_and_takes_the_growth(levels, length):
    newer = pd.Series(levels, rising(periods=12).index)
    older = rising(periods=12)[:length]
    spliced = splice(older, newer)
    assert spliced[:length].equals(older)
    np.testing.assert_allclose(spliced.pct_change()[length:], newer.pct_change()[length:], 0, 1e-9)


def test_a_version_that_is_gone_gives_way_to_the_newest(server, workspace):
    point_at(server, workspace, **only("bis", "exchange_rates"))
    serve(server, "/bis/WS_EER/1.0/", "No structure", 404)
    body = sdmx("FREQ,EER_TYPE,EER_BASKET,REF_AREA", {"M.R.N.SE": rising()})
    serve(server, r"/bis/WS_EER/\+/", body)
    result = screened(workspace, "bis")
    assert len(values(result.files[0], "real_exchange_rate", "SE")) == 36
    assert "version 1.0 is gone" in result.warnings[0]


def test_the_ecbs_two_kinds_of_empty_leave_the_third_download(server, workspace):
    serve(server, "/ecb/CLIFS", "")
    serve(server, "/ecb/CISS", '{"status": 404, "detail": "No Series was returned"}', 404)
    serve(server, "/ecb/BSI", sdmx("FREQ,REF_AREA,ITEM,UNIT", {"M.U2.M30.E": rising(start=9e6)}))
    result = screened(workspace, "ecb")
    assert [failure.name for failure in result.failures] == ["country_stress", "systemic_stress"]
    np.testing.assert_allclose(values(result.files[0], "m3", "XM"), rising(start=9e3))


def test_the_oil_price_is_found_through_the_page(server, workspace):
    serve(server, "/world_bank", page("/a1/CMO-Historical-Data-Monthly.xlsx", "/Annual.xlsx"))
    serve(server, "/a1/", "not a workbook", once=True)
    serve(server, "/a1/", pink_sheet(rising()))
    assert "cannot be read" in screened(workspace, "world_bank").failures[0].reason
    (file,) = screened(workspace, "world_bank").files
    np.testing.assert_allclose(values(file, "oil_price", "WORLD"), rising())


def test_swedens_panel_takes_foreign_rates_and_cross_rates(server, workspace):
    kept = ("markets", "policy_rate", "exchange_rates", "sek_per_100_jpy")
    point_at(server, workspace, **only("sweden", *kept))
    serve(server, "/oecd", markets(rising(), ["SWE", "DEU", "USA"]))
    rates = {"M.SE.SEK.A": rising(start=9), "M.JP.JPY.A": rising(start=150), "M.CH.CHF.A": rising()}
    serve(server, "/bis/WS_XRU", sdmx("FREQ,REF_AREA,CURRENCY,COLLECTION", rates))
    # The BIS puts attributes between the key and the period.
    policy = sdmx("FREQ,REF_AREA,UNIT_MEASURE,UNIT_MULT", {"M.SE.368.0": rising(start=2)})
    serve(server, "/bis/WS_CBPOL", policy)
    store(workspace, screened(workspace, "sweden"), "sweden")
    panel = load(workspace, "sweden").panel()
    np.testing.assert_allclose(panel.german_rate_3m, rising() + 3)
    np.testing.assert_allclose(panel.sek_per_usd, rising(start=9))
    np.testing.assert_allclose(panel.sek_per_100_jpy, 6)
    assert panel.shape[1] == 10


def test_a_rebased_series_replaces_the_whole_history(server, workspace):
    overrides = only("sweden", "prices")
    overrides["sweden"]["downloads"]["prices"] = {"names": {"NR0103BW": "gdp"}}
    point_at(server, workspace, **overrides)
    serve(server, "/scb/config", "", 404)
    gdp = rising(NOW.asfreq("Q") - 1, start=1e6)
    for published in (gdp[:-1], gdp * 1.0155):
        serve(server, "/scb/tables", '{"title": "Too many requests"}', 429, once=True)
        serve(server, "/scb/tables", json.dumps(json_stat("NR0103BW", published)), once=True)
        store(workspace, screened(workspace, "sweden"), "sweden")
    np.testing.assert_allclose(load(workspace, "sweden").panel().gdp, gdp * 1.0155)


def test_a_download_that_holds_less_than_is_stored_needs_force(server, workspace):
    point_at(server, workspace, **only("oecd", "markets"))
    full = rising(start=3)

    def fetched(swedish, british=full, force=False):
        body = markets(swedish) + markets(british, ["GBR"]).split("\n", 1)[1]
        serve(server, "/oecd", body, once=True)
        return screened(workspace, "oecd", force)

    store(workspace, fetched(full), "indicators")
    assert "ends before the stored" in fetched(full[:-1], full[:-1]).failures[0].reason
    assert f"SE long_rate {NOW - 14}" in fetched(full[:-13]).failures[0].reason
    assert "under half" in fetched(full[-9:], full[-9:]).failures[0].reason
    assert fetched(full[:-1]).files  # one country's last value is withdrawn
    assert fetched(full[:-13], force=True).files


def test_fred_pages_are_joined_and_a_dot_is_missing(server, workspace, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", f"{KEY}\n")
    point_at(server, workspace, fred={"api": {"series": ["NOPE", "unrate"]}})
    serve_fred(server, rates := rising(periods=25).mask(lambda each: each.index == NOW - 5))
    result = screened(workspace, "fred")
    assert "does not exist" in result.failures[0].reason
    np.testing.assert_allclose(values(result.files[0], "UNRATE"), rates.dropna())
    assert [request.args["offset"] for request, _ in server.log[1:]] == ["0", "10", "20"]


@pytest.mark.parametrize(
    ("key", "body", "reason"),
    [
        ("", "", "needs your own key"),
        ("my secret", "", "not a FRED key"),
        (KEY, '{"count": 3, "observations": []}', "0 of the series' 3"),
        (KEY, '{"seriess": []}', "not a list of observations"),
    ],
)
def test_fred_fails_plainly(server, workspace, monkeypatch, key, body, reason):
    monkeypatch.setenv("FRED_API_KEY", key)
    point_at(server, workspace, fred={"api": {"series": ["UNRATE"]}})
    serve(server, "/fred_api", body)
    (failure,) = screened(workspace, "fred").failures
    assert reason in failure.reason
    assert not key or key not in failure.reason
    assert len(server.log) == (key == KEY)


def test_a_page_without_the_link_falls_back_on_the_known_address(server, client, tmp_path):
    known, source = "/pub/fcdb/esrb.fcdb20220120.en.xlsx", client.settings.sources["esrb"]
    serve(server, "/esrb", page("/elsewhere.html"))
    serve(server, known, "workbook", once=True)
    serve(server, known, "gone", 404)
    result = collect(client, "esrb", source, tmp_path)
    (file,) = result.files
    assert (file.path.name, file.source) == (known.split("/")[-1], server.url_for(known))
    assert "newer edition" in result.warnings[0]
    (again := tmp_path / "again").mkdir()
    (failure,) = collect(client, "esrb", source, again).failures
    assert "links to no file" in failure.reason and "HTTP 404" in failure.reason
