"""A user's own tables and lists of crises, and `read_panel`."""

import numpy as np
import pandas as pd
import pytest

from macrolens import InputError, read_panel
from macrolens.tasks.readers import expand
from tests.readers.files import values, workbook

EXPECTED = {
    ("SE", "gdp", "2020Q1"): 1500,
    ("SE", "gdp", "2020Q2"): 1600,
    ("SE", "rate", "2020Q1"): 0.5,
    ("GB", "gdp", "2020Q1"): 1700,
    ("GB", "gdp", "2020Q2"): 1800,
}
LONG = (
    "SE,gdp,2020Q2,1600\nUK,gdp,2020Q1,1700\nSE,rate,2020Q1,0.5\nSE,gdp,2020Q1,1500\n"
    "UK,gdp,2020Q2,1800\n"
)
LAYOUTS = {
    "long": "country,series,period,value\n" + LONG,
    "long, other headings": "GEO,concept,TIME,Values\n" + LONG,
    "down": "iso3,date,gdp,rate\nSWE,2020Q1,1500,0.5\nGBR,2020Q1,1700,\nSWE,2020Q2,1600,\n"
    "GBR,2020Q2,1800,\n",
    "down, split periods": "year,quarter,country,gdp,rate\n2020,1,Sweden,1500,0.5\n"
    ",2,Sweden,1600,\n"
    "2020,Q1,United Kingdom,1700,\n2020,Q2,United Kingdom,1800,\n",
    "down, a column per country": "period,variable,SE,GB\n2020Q1,gdp,1500,1700\n"
    "2020Q2,gdp,1600,1800\n2020Q1,rate,0.5,\n",
    "across": "Title\ncountry,item,unit,2020Q2,2020Q1\nSE,gdp,m,1600,1500\nSE,rate,%,,0.5\n"
    "GB,gdp,m,1800,1700\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_observations(read, layout):
    parsed = read(LAYOUTS[layout])
    assert values(parsed) == EXPECTED
    assert parsed.dataset is None
    assert parsed.series["code"].isna().all()


@pytest.mark.parametrize(
    "text",
    [
        ",2019,2020,2021\nx,1999,2000,2001\n",
        ",x\n2019,1999\n2020,2000\n2021,2001\n",
        "x,year\n1999,2019\n2000,2020\n2001,2021\n",
        "item,Volume 2019,Volume 2020,Volume 2021\nx,1999,2000,2001\n",
        "series,X2019,X2020,X2021\nx,1999,2000,2001\n",
    ],
)
def test_values_that_look_like_years_stay_values(read, text):
    assert values(read(text)) == {("x", "2019"): 1999, ("x", "2020"): 2000, ("x", "2021"): 2001}


def test_known_indicators_by_country_join_that_dataset(read):
    parsed = read("country,period,Short Rate,CPI,mine\nNA,2020Q1,1,2,3\nSE,2020Q1,,,\n")
    assert parsed.dataset == "indicators"
    assert list(values(parsed)) == [
        ("NA", name, "2020Q1") for name in ("short_rate", "cpi", "mine")
    ]


def test_a_long_table_may_mix_frequencies_but_a_series_may_not(read):
    text = "series,period,value\na,2020Q1,1\nb,2020-01,2\n"
    assert read(text).observations["frequency"].tolist() == ["Q", "M"]
    with pytest.raises(InputError, match=r"row 4: .* from quarterly to monthly"):
        read(text + "a,2020-04,3\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAYOUTS["long"] + "GB,gdp,2020Q1,1\n", "row 7: the period 2020Q1 is a duplicate"),
        (LAYOUTS["across"] + "SE,gdp,m,1,2\n", "row 6: the series 'gdp' is also in row 3"),
        ("series,period,a,b\nx,2020,1,2\n", "Name their column 'value'"),
        ("year,x\ntransform,8\n2020,1\n", "row 2: '8' is not a transformation code"),
        ("country,start,end\nSE,2008,2007\n", r"row 2: the crisis ends \(2007-12\) before"),
        ("country,start,end\nSE,2008,\nSWE,2008,2009\n", "row 3: this crisis is a duplicate"),
        ("start,end\n2008,2009\n", "row 2: a crisis needs a country"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_codes_groups_and_new_names(read):
    parsed = read("year,a,b\nTransform:,5.0,\nGroup:,Prices,Rates\n2020,1,2\n", names={"b": "c"})
    facts = parsed.series[["series", "code", "group"]].to_numpy(na_value=None).tolist()
    assert facts == [["a", 5, "Prices"], ["c", None, "Rates"]]


def test_a_long_table_is_keyed_by_the_column_that_tells_its_series_apart(read):
    text = "Datum;Grupp;Serie;Värde\n2024;Räntor;a;4,5\n2024;Räntor;b;3,5\n"
    assert values(read(text)) == {("a", "2024"): 4.5, ("b", "2024"): 3.5}


def test_codes_below_a_reversed_table(read):
    assert read("year,a\n2021,2\n2020,1\ntransform,5\n").series["code"].tolist() == [5]


def test_one_of_several_sheets_must_be_chosen(read):
    book = workbook(Old=[["year", "x"], [2020, 1]], New=[["year", "x"], [2020, 2]])
    with pytest.raises(InputError, match=r"Old, New\. Choose one with --sheet"):
        read(book)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read(book, sheet="Now")
    assert values(read(book, sheet="new")) == {("x", "2020"): 2}


def test_a_list_of_crises(read):
    text = "Country;Start;End;Banking\nUSA;2007-12;2011;yes\nUSA;1988;1988;0\nGreece;2010Q2;;\n"
    parsed = read(text)
    assert parsed.dataset == "crises"
    assert parsed.episodes.to_numpy(na_value=None).tolist() == [
        ["US", "2", "systemic", "2007-12", "2011-12", True, None],
        ["US", "1", "systemic", "1988-01", "1988-12", False, None],
        ["GR", "1", "systemic", "2010-04", None, None, None],
    ]


@pytest.mark.parametrize("filled", [0, 2])
def test_a_quarterly_column_in_a_monthly_table(save, filled):
    rows = [f"2020-{m + 1:02}-01,{m},{m // 3 if m % 3 == filled else ''}\n" for m in range(9)]
    path = save("date,m,q\n" + "".join(rows))
    assert read_panel(path)["q"].dropna().index.month.tolist() == [3, 6, 9]
    quarterly = read_panel(path, frequency="quarterly")
    assert quarterly.index.equals(pd.period_range("2020Q1", "2020Q3", freq="Q"))
    assert quarterly.to_dict("list") == {"m": [1, 4, 7], "q": [0, 1, 2]}


@pytest.mark.parametrize(("step", "frequency"), [("B", "D"), ("W-FRI", "W")])
def test_days_and_weeks_average_to_finished_months(save, read, step, frequency):
    days = pd.date_range("2024-01-01", "2024-03-12", freq=step)
    text = pd.Series(days.month, days, name="x").to_csv()
    assert set(read(text).observations["frequency"]) == {frequency}
    assert read_panel(save(text)).index.equals(days.to_period("D"))
    assert read_panel(save(text), frequency="M")["x"].tolist() == [1, 2]


def test_a_panel_has_no_gaps_and_keeps_the_notes(save):
    panel = read_panel(str(save("year,x,empty\n2020,1,\n2021,2,\n2023,4,\n")))
    np.testing.assert_array_equal(panel["x"], [1, 2, np.nan, 4])
    assert "empty" in panel.attrs["notes"][0]


def test_a_panel_is_of_one_country(save):
    path = save(LAYOUTS["long"])
    assert read_panel(path, country="United Kingdom").to_dict("list") == {"gdp": [1700, 1800]}
    for options, message in [
        ({}, "2 countries: GB, SE"),
        ({"country": "NO"}, "Unknown country 'NO'"),
        ({"country": "SE", "frequency": "M"}, "cannot be made monthly"),
    ]:
        with pytest.raises(InputError, match=message):
            read_panel(path, **options)


def test_expand(tmp_path):
    (tmp_path / "old").mkdir()
    for name in ("b.CSV", "old/a.xlsx", "a.zip", "~$a.xlsx", ".a.csv", "README.txt", "paper.pdf"):
        (tmp_path / name).touch()
    found = expand([tmp_path, tmp_path / "a.zip", tmp_path / "paper.pdf"])
    assert found == [tmp_path / name for name in ("a.zip", "b.CSV", "old/a.xlsx", "paper.pdf")]
    with pytest.raises(InputError, match="no file or folder"):
        expand([tmp_path / "absent"])
