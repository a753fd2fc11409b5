"""Cells that look like data and are not, and series that a file holds twice."""

import datetime as dt

import pandas as pd
import pytest

from macrolens import InputError, read_panel
from macrolens.tasks.readers import read_file
from tests.readers.files import workbook
from tests.readers.test_offices import read_as, table

TWINS = "".join(f"|{y},%,{y - 2018}|{y},%,{y - 2010}|{y},index,{y - 1919}" for y in (2019, 2020))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",a|2019/11 /r1,1|2019/12 p1,2|2020/01 1/,3", "a: 2019-11=1 2019-12=2 2020-01=3"),
        (",a|May 2020,1|June 20201,2", "a: 2020-05=1 2020-06=2"),
        (",a|2020 Q1,1|2020 Q23,2", "a: 2020Q1=1 2020Q2=2"),
        ("year,a|2018,1|20191,2|2020,3", "a: 2018=1 2019=2 2020=3"),
        ("3 May 2021 08:00,2019Q1,2019Q2|a,1,2", "a: 2019Q1=1 2019Q2=2"),
        (",a|2019-11,1|2019-121,2|2020-01,3", "a: 2019-11=1 2019-12=2 2020-01=3"),
        ("2021-05-03,2019-01-31,2019-02-28,2019-03-31|a,1,,3", "a: 2019-01=1 2019-03=3"),
        ("date,a|Dec 1899,1|1901-01-01,2|1901-02-01,3", "a: 1899-12=1 1901-01=2 1901-02=3"),
        ("item,2019,2020,,2021-05-03|a,1,2,,", "a: 2019=1 2020=2"),
        ("year,a,b,a|2019,1,3,1|2020,2,4,2", "a: 2019=1 2020=2; b: 2019=3 2020=4"),
        ("item,2019,2020|a,1,2|b,3,4|a,1,2", "a: 2019=1 2020=2; b: 2019=3 2020=4"),
        ("series,year,value|a,2019,1|a,2020,2|a,2019,1|a,2020,2", "a: 2019=1 2020=2"),
        ("year,unit,value" + TWINS, "index: 2019=100 2020=101"),
        ("iso,year,a|PER,2020,2|PER,2021,3|PER,2019,1", "PE a: 2019=1 2020=2 2021=3"),
        (",a,b|Year,Quelle: X,Quelle: Y|2019,1,2", "a: 2019=1; b: 2019=2"),
        ("nr,year,a|77,2018,1|77,2019,2|77,2020,3|77,2021,4", "a: 2018=1 2019=2 2020=3 2021=4"),
        ("year,a,b|2018,1,0|2019,,0|2020,,0|2021,,0", "a: 2018=1; b: 2018=0 2019=0 2020=0 2021=0"),
        (
            "series_id,year,period,value|s,2019,S01,7|s,2019,S03,8|m,2019,M01,1|m,2019,M02,2|"
            "t,2019,S01,7|t,2019,S02,7|t,2019,S03,8|n,2019,M01,3|n,2019,M13,9|n,2019,M02,4",
            "m: 2019-01=1 2019-02=2; n: 2019-01=3 2019-02=4",
        ),
        ("Area of issue,year,a|PE:Peru,2019,1|CL:Chile,2019,2", "PE a: 2019=1; CL a: 2019=2"),
    ],
)
def test_small_tables(read, text, expected):
    assert read_as(read(table(text))) == expected


def test_twins_are_refused_where_nothing_else_is_left(read):
    with pytest.raises(InputError, match="2019 is a duplicate"):
        read(table("series,year,value|a,2019,1|a,2020,2|a,2019,3|a,2020,4"))


@pytest.mark.parametrize(
    "text",
    [
        ",,2019,2020|Peru,gdp,1,2|Peru,cpi,3,4|Chile,gdp,5,6|Chile,cpi,7,8",
        ",,2019,2020|gdp,CHL,5,6|,PER,1,2|cpi,CHL,7,8|,PER,3,4",
        "year,place,gdp,cpi|2019,Peru,1,3|2020,Peru,2,4|2019,Chile,5,7|2020,Chile,6,8",
        "item,,key,2019,2020|gdp,Peru,w,1,2|cpi,Peru,x,3,4|gdp,Chile,y,5,6|cpi,Chile,z,7,8",
        ",Chile,,Peru,|year,gdp,cpi,gdp,cpi|2019,5,7,1,3|2020,6,8,2,4",
    ],
)
def test_a_country_is_chosen_from_labels_that_have_no_heading(save, text):
    panel = read_panel(save(table(text)), country="PE")
    assert panel.to_dict("list") == {"gdp": [1, 2], "cpi": [3, 4]}


def test_a_workbook_holds_dates_before_1900_as_text(read):
    cells = [["date", "a"], ["31/12/1898", 1], ["31/12/1899", 2], [dt.date(1900, 12, 31), 3]]
    parsed = read(workbook(Data=[*cells, [dt.date(1901, 12, 31), 4]]))
    assert read_as(parsed) == "a: 1898=1 1899=2 1900=3 1901=4"


@pytest.mark.parametrize(
    ("ends", "first"), [("JUN", "2020Q3"), ("SEP", "2020Q4"), ("DEC", "2021Q1")]
)
def test_typed_fiscal_quarters_take_their_place_in_the_calendar(tmp_path, ends, first):
    quarters = pd.period_range("2021Q1", periods=3, freq=f"Q-{ends}")
    pd.DataFrame({"a": [1.0, 2.0, 3.0]}, quarters).to_parquet(path := tmp_path / "a.parquet")
    assert read_panel(path).index.equals(pd.period_range(first, periods=3, freq="Q"))
    assert bool(read_file(path).corrections) == (ends != "DEC")


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("Gaps, where data are missing, hold -99.99 or -999.", "-999.00"),
        ("missing_value,-9999", "-9999"),
        ("9999 = not available", "9999"),
        ("Missing values are coded as -1", "-1"),
        ("A value of 8888 marks a missing month", "8888"),
        ("0 means no data", "0"),
        ("Fehlende Werte: -7.5", "-7.5"),
    ],
)
def test_a_declared_code_is_missing(read, line, code):
    body = f"year,a|2019,1|2020,{code}|2021,3"
    on_own_sheet = workbook(Data=[row.split(",") for row in body.split("|")], Notes=[[line]])
    for content in (table(f"{line}||{body}"), table(f"{body}||{line}"), on_own_sheet):
        parsed = read(content)
        assert read_as(parsed) == "a: 2019=1 2021=3"
        assert parsed.corrections


@pytest.mark.parametrize(
    "line",
    [
        "Source: us (0 of 99 missing)",
        "Missing: 0",
        "1999 is missing; 99 = base",
        "0 = flat",
        "From -100 to 99, or missing",
    ],
)
def test_other_numbers_in_a_note_are_no_codes(read, line):
    parsed = read(table(f"{line}||year,a,status|2019,0,|2020,99,|2021,99.9,was missing"))
    assert read_as(parsed) == "a: 2019=0 2020=99 2021=99.9"


def test_per_cent_that_was_pasted_among_fractions_takes_their_scale(read):
    years, rates, index = [2019, 2020, 2021], [0.041, 0.043, "4.6%"], [2.5, "2.6%", 2.7]
    down = [["year", "a", "b"], *zip(years, rates, index, strict=True)]
    long = [["series", "year", "value"]]
    long += [[name, row[0], row[n]] for n, name in enumerate("ab", 1) for row in down[1:]]
    for cells in (down, list(zip(*down, strict=True)), long):
        assert (
            read_as(read(workbook(Data=cells)))
            == "a: 2019=0.041 2020=0.043 2021=0.046; b: 2019=2.5 2020=2.6 2021=2.7"
        )


def test_per_cent_whose_scale_nothing_shows_is_refused(read):
    with pytest.raises(InputError, match=r"'0.2%' is text, among numbers that may be fractions"):
        read(workbook(Data=[["year", "a"], [2019, 0.03], [2020, 0.025], [2021, "0.2%"]]))
