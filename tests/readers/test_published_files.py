"""The published files, against pandas reading each in its own known way."""

import numpy as np
import pandas as pd
import pytest

from macrolens import InputError, read_panel
from macrolens.tasks.readers import expand, read_file
from macrolens.tasks.readers.grid import fold
from tests.readers.files import values

pytestmark = pytest.mark.real_data


def assert_same(panel, expected):
    expected = expected.astype(float).dropna(how="all")
    assert list(map(fold, panel)) == list(map(fold, expected))
    np.testing.assert_array_equal(panel.dropna(how="all"), expected)


def read_csv(path, **options):
    """As text, so that Python itself reads each number."""
    return pd.read_csv(path, dtype=object, **options)


def test_every_vintage(shared):
    paths = expand(shared / name for name in ("fred_md", "fred_qd", "fred_qd_vintages"))
    assert len(paths) >= 38
    for path in paths:
        parsed = read_file(path)
        lines = path.read_text().splitlines()
        rows = [line.split(",") for line in lines if line[0].isdigit()]
        expected = np.array([[float(cell.strip() or "nan") for cell in row[1:]] for row in rows]).T
        np.testing.assert_array_equal(parsed.observations["value"], expected[~np.isnan(expected)])
        codes = next(line for line in lines if line.lower().startswith("transform"))
        assert parsed.series["code"].tolist() == [int(code) for code in codes.split(",")[1:]]
        assert parsed.observations["period"][0] in ("1959-01", "1959Q1")
        assert parsed.layout in path.parent.name
        assert parsed.vintage[:4] in path.name
        assert not parsed.notes


@pytest.mark.parametrize(
    ("name", "span", "how"),
    [
        ("as_saved/DTB3_excel_ddmmyyyy.csv", "1954-01-04 2022-04-14", {}),
        ("as_saved/USREC_excel_two_digit_years.csv", "1949-01 2025-09", {}),
        ("as_saved/md_no_transform_row.csv", "1959-01 2019-08", {}),
        ("as_saved/md_r_write_csv.csv", "1959-01 2020-01", {"skiprows": [1], "index_col": [0, 1]}),
        ("as_saved/qd_two_digit_years.csv", "1959Q1 2024Q3", {"skiprows": [1, 2]}),
        ("as_saved/md_already_transformed.csv", "1959-03 2024-08", {}),
        ("as_saved/qd_bom_quoted_names_transformed.csv", "1959Q3 2021Q3", {}),
        ("fred_series/TEDRATE_observation_date_empty.csv", "2005-01-04 2012-12-31", {}),
        ("fred_series/fredgraph_DATE_dot_UNRATE_CPIAUCSL.csv", "1947Q1 2016Q1", {}),
        ("nber/USREC.csv", "1854-12 2024-12", {}),
        ("nber/USREC_1990_2026.csv", "1990-01 2026-04", {}),
        ("sweden/sweden.csv", "1993Q1 2018Q4", {}),
    ],
)
def test_tables(shared, name, span, how):
    if transformed := "transformed" in name:
        with pytest.raises(InputError, match="already transformed"):
            read_file(shared / name)
    panel = read_panel(shared / name, transformed=transformed)
    assert f"{panel.index[0]} {panel.index[-1]}" == span
    assert_same(panel, read_csv(shared / name, na_values=".", **{"index_col": 0} | how))


def test_the_corrupt_file_is_refused(shared):
    with pytest.raises(InputError, match=r"row 4: .* the date format changes"):
        read_file(shared / "as_saved/md_reversed_mixed_dates.csv")


@pytest.mark.parametrize(
    ("name", "key", "period", "value"),
    [
        ("fred_series/GDPC1.xls", "GDPC1", "2020Q4", 18767.778),
        ("fred_series/UNRATE.xlsx", "UNRATE", "2007-12", 5.0),
        ("fred_series/UNRATE_api.json", "UNRATE", "2000-02", 4.1),
        ("spf/Median_CPI_Level_2024Q4.xlsx", "median_CPI2", "2024Q4", 2.2384),
        ("spf/meanLevel_2023Q1.xlsx", "mean_PGDP2", "1968Q4", 123.3253),
        ("spf/medianGrowth_2026Q1.xlsx", "median_dngdp2", "2026Q1", 5.5212),
        ("spf/routput_first_second_third.xlsx", "routput_most_recent", "1965Q3", 9.1935),
    ],
)
def test_workbooks_and_replies(shared, name, key, period, value):
    assert values(read_file(shared / name))[key, period] == value


@pytest.mark.parametrize(
    ("name", "key", "series", "scale"),
    [
        ("WS_TC", "Q:SE:H:A:M:770:A", "household_credit_to_gdp", 1),
        ("WS_TC", "Q:SE:P:B:M:XDC:A", "bank_credit", 1e9),
        ("WS_CREDIT_GAP", "Q:SE:P:A:C", "credit_gap", 1),
        ("WS_SPP", "Q:SE:R:628", "real_house_prices", 1),
        ("WS_LONG_CPI", "M:SE:628", "cpi", 1),
        ("WEBSTATS_DSR_DATAFLOW", "Q:SE:N", "corporate_debt_service_ratio", 1),
    ],
)
def test_bis(shared, name, key, series, scale):
    path = shared / f"crisis/{name}_csv_col.csv"
    table = read_csv(path, index_col="Time Period" if "DSR" in name else "Series")
    expected = table.loc[key].filter(regex=r"^\d").astype(float).dropna() * scale
    found = read_panel(path, country="SE")[series].dropna()
    assert list(found.index.astype(str)) == list(expected.index.str.replace("-Q", "Q"))
    np.testing.assert_array_equal(found, expected)


def test_indicators(shared):
    rows = read_csv(shared / "crisis/indicators.csv").itertuples()
    expected = {(r.country, r.series, r.period.replace("-", "")): float(r.value) for r in rows}
    assert values(read_file(shared / "crisis/indicators.csv")) == expected


def test_jst(shared):
    path = shared / "history/JSTdatasetR6.xlsx"
    table = pd.read_excel(path, engine="calamine").query("iso == 'GBR'").select_dtypes("number")
    expected = table.drop(columns=["year", "ifs"]).dropna(axis=1, how="all")
    assert_same(read_panel(path, country="GB"), expected)


@pytest.mark.parametrize(("edition", "residual"), [("20170731", 43), ("20220120", 42)])
def test_esrb(shared, edition, residual):
    episodes = read_file(shared / f"crisis/esrb.fcdb{edition}.en.xlsx").episodes
    assert episodes["kind"].value_counts().to_dict() == {"systemic": 50, "residual": residual}
    assert episodes.query("country == 'GB' and start == '2007-08'")["end"].tolist() == ["2010-01"]


@pytest.mark.parametrize(
    ("name", "vintage"), [("MD", "fred_md/2025-11"), ("QD", "fred_qd/2024-09")]
)
def test_the_appendices_describe_the_series(shared, name, vintage):
    facts = read_file(shared / f"fred_appendix/FRED-{name}_updated_appendix.csv").series
    assert facts[["code", "group", "description"]].notna().all(axis=None)
    assert set(facts["series"]) == set(read_file(shared / f"{vintage}.csv").series["series"])
