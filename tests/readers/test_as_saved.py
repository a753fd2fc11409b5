"""Files as people save them give the same data as the clean file, or say what is wrong."""

import datetime as dt
import gzip
import re

import pandas as pd
import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.readers import limits, read_file
from tests.readers.files import values, workbook, zipped

HEAD = "date,bnp_å,rate\n"
ROWS = ["2019-11-01,1234.5,-0.25\n", "2019-12-01,1240,\n", "2020-01-01,1250.75,1.5\n"]
CLEAN = HEAD + "".join(ROWS)
EXPECTED = {
    ("bnp_å", "2019-11"): 1234.5,
    ("bnp_å", "2019-12"): 1240,
    ("bnp_å", "2020-01"): 1250.75,
    ("rate", "2019-11"): -0.25,
    ("rate", "2020-01"): 1.5,
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def numbered(heading):
    return heading + HEAD + "".join(f'"{n}",{row}' for n, row in enumerate(ROWS, 1))


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "stray byte": b"Caf\xe9 figures\n" + CLEAN.encode(),
    "decomposed": CLEAN.replace("å", "a\u030a"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "  "),
    "stated separator": "sep=;\n" + EUROPEAN,
    "thousands commas": re.sub(r",1(2[\d.]+)", r',"1,\1"', CLEAN),
    "thousands points": EUROPEAN.replace(";12", ";1.2"),
    "thousands spaces": EUROPEAN.replace(";12", ";1\u00a02"),
    "apostrophes": CLEAN.replace(",12", ",1'2"),
    "minus sign": CLEAN.replace("-0.25", "−0.25"),
    "brackets": CLEAN.replace("-0.25", "(0.25)"),
    "per cent": CLEAN.replace("1.5", "1.5%"),
    "padding": CLEAN.replace(",", " ,  "),
    "capitals": CLEAN.replace("date", "DATE"),
    "other heading": "Exported,by me\n\n" + CLEAN.replace("date", "when"),
    "no heading": CLEAN.replace("date", ""),
    "titles": "Our data, 2020\nDate,2020-02-03\n\n" + CLEAN,
    "units": HEAD + ",SEK m,%\n" + "".join(ROWS),
    "footnotes": CLEAN + "\nTotal,3725.25,1.25\nSource: us\n",
    "empty rows and columns": ",,,,\n" + re.sub(r"(?m)^(.+)$", r",\1,\n", CLEAN),
    "header repeated": HEAD + ROWS[0] + HEAD + "".join(ROWS[1:]),
    "column of remarks": CLEAN.replace("\n", ",see note\n"),
    "write.csv": numbered('"",') + '"4",NA,NA,NA\n',
    "write.table": numbered(""),
    "to_csv twice": numbered("Unnamed: 0,"),
    "newest first": HEAD + "".join(reversed(ROWS)),
    **{
        gap: CLEAN.replace(",\n", f",{gap}\n")
        for gap in ("NA", ".", "#N/A", "n.a.", ":", "#DIV/0!")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"data/t.csv": CLEAN, "README.txt": "Read me", "__MACOSX/._t.csv": ""}),
    "workbook": workbook(
        Notes=[["About"]],
        Data=[
            ["Title"],
            [None, "date", "bnp_å", "rate"],
            [None, dt.datetime(2019, 11, 1), 1234.5, "-0.25"],
            [None, dt.date(2019, 12, 1), 1240, "#N/A"],
            [None, "2020-01-01", 1250.75, 1.5],
        ],
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_saved_file_reads_as_the_clean_one(read, way):
    assert values(read(SAVED[way])) == EXPECTED


def dated(labels):
    return "date;x\n" + "".join(f"{label};{n}\n" for n, label in enumerate(labels.split("|")))


QUARTERS, MONTHS = "1999Q3 1999Q4 2000Q1", "1999-11 1999-12 2000-01"


@pytest.mark.parametrize(
    ("labels", "periods"),
    [
        ("1999 Q3|1999 Q4|2000 Q1", QUARTERS),
        ("1999K3|1999K4|2000K1", QUARTERS),
        ("1999:q3|1999:q4|2000:q1", QUARTERS),
        ("Q3 1999|Q4 1999|Q1 2000", QUARTERS),
        ("3Q99|4Q99|1Q00", QUARTERS),
        ("1999-09-30|1999-12-31|2000-03-31", QUARTERS),
        ("1999-09|1999-12|2000-03", QUARTERS),
        ("09-01-99|12-01-99|03-01-00", QUARTERS),
        ("01/07/1999|01/10/1999|01/01/2000", QUARTERS),
        ("1999:2|1999:3|1999:4|2000:1", "1999Q2 " + QUARTERS),
        ("1999.5|1999.75|2000", QUARTERS),
        ("1999.833|1999.917|2000.000", MONTHS),
        ("2020-01|2020-02|2020-03|2020-04|2021-01", "2020-01 2020-02 2020-03 2020-04 2021-01"),
        ("1999M11|1999M12|2000M01", MONTHS),
        ("199911|199912|200001", MONTHS),
        ("Nov-99|Dec-99|Jan-00", MONTHS),
        ("1999Nov|1999Dec|2000Jan", MONTHS),
        ("11/1/99|12/1/99|1/1/00", MONTHS),
        ("1/11/1999|1/12/1999|1/1/2000", MONTHS),
        ("30.11.1999|31.12.1999|31.01.2000", MONTHS),
        ("30 Nov 1999|31 Dec 1999|31 Jan 2000", MONTHS),
        ("36465|36495|36526", MONTHS),
        ("19991130|19991231|20000131", MONTHS),
        ("1999-11-01 00:00:00|1999-12-01 00:00:00|2000-01-01 00:00:00", MONTHS),
        ("1999.0|2000.0", "1999 2000"),
        ("1999-12-31|2000-12-31", "1999 2000"),
        ("11/01/2024|12/01/2024|15/01/2024", "2024-01-11 2024-01-12 2024-01-15"),
        ("2020-W53|2021-W01", "2021-01-03 2021-01-10"),
    ],
)
def test_periods(read, labels, periods):
    assert read(dated(labels)).observations["period"].tolist() == periods.split()


def test_two_digit_years_may_span_more_than_a_century(read):
    labels = "|".join(f"6/30/{year % 100:02}" for year in range(1890, 2025))
    periods = read(dated(labels)).observations["period"]
    assert periods.tolist() == [str(year) for year in range(1890, 2025)]


@pytest.mark.parametrize(("day_first", "second"), [(True, "2024-01-02"), (False, "2024-02")])
def test_an_open_day_order_is_asked_for(read, day_first, second):
    text = dated("1/1/2024|2/1/2024|3/1/2024")
    with pytest.raises(InputError, match=r"row 3: '2/1/2024'.*--day-first"):
        read(text)
    assert read(text, day_first=day_first).observations["period"][1] == second


@pytest.mark.parametrize(("decimal", "value"), [(",", 1234), (".", 1.234)])
def test_an_open_decimal_mark_is_asked_for(read, decimal, value):
    text = "year;x\n2020;998\n2021;1.234\n"
    with pytest.raises(InputError, match=r"row 3: '1.234'.*--decimal"):
        read(text)
    assert values(read(text, decimal=decimal))["x", "2021"] == value


def test_a_decimal_comma_leaves_a_workbooks_own_numbers_alone(read):
    book = workbook(Data=[["year", "x"], [2020, 1.234], [2021, "1,5"]])
    assert list(values(read(book, decimal=",")).values()) == [1.234, 1.5]


def test_another_code_page_is_asked_for(read):
    data = CLEAN.replace("bnp_å", "выпуск").encode("cp1251")
    with pytest.raises(InputError, match=r"row 1.*--encoding"):
        read(data)
    assert read(data, encoding="cp1251").series["series"][0] == "выпуск"


BROKEN = [
    (CLEAN + ROWS[2], "row 5: the period 2020-01 is a duplicate"),
    (CLEAN + "2020-02-01,1,1\n2020-02-15,1,1\n", "row 6: the period 2020-02 is a duplicate"),
    (CLEAN + "2019-10-01,1,1\n", "row 5: the dates are out of order: 2019-10 follows 2020-01"),
    (CLEAN + "2/1/2020,1,1\n", "row 5: '2/1/2020' .* the date format changes"),
    (CLEAN + "2020-02-30,1,1\n", "row 5: '2020-02-30' is not a date"),
    (CLEAN + "Febuary 2020,1,1\n", "row 5: 'Febuary 2020' is not a date"),
    (CLEAN.replace("2019-11-01", "2019-11-O1"), "row 2: '2019-11-O1' is not a date"),
    (CLEAN.replace("2019-12-01", ""), "row 3: the row has no date"),
    (dated("13/1/2024|14/1/2024|1/15/2024"), "row 4: '1/15/2024' is not a date with the day first"),
    (CLEAN.replace("1240", "about 1240"), "row 3: 'about 1240' in column 'bnp_å' is not a number"),
    (CLEAN.replace("1240", "1240²"), "row 3: '1240²' .* is not a number"),
    (CLEAN.replace("1240", "inf"), "row 3: 'inf' .* is not a number"),
    (CLEAN.replace("1240", "1e999"), "row 3: '1e999' .* is too large"),
    (EUROPEAN.replace("1,5", "1.5"), "row 4: '1.5' .* does not fit the table's decimal mark ','"),
    (CLEAN.replace("1234.5", "1,234.5"), "row 2: column 4 has the value '-0.25' but no name"),
    (CLEAN.replace("1240,", "1240"), "row 3: it has 2 of the header's 3 cells"),
    (CLEAN.replace("rate", "bnp_å"), "row 1: 2 columns are named 'bnp_å'"),
    (CLEAN[:-8], "row 4: .* cut off"),
    (CLEAN + "2020-", "row 5: .* cut off"),
    (CLEAN + '2020-02-01,1,"1', "row 5: a quotation mark is never closed"),
    ("".join(ROWS), "row 1: the data has no header"),
    (HEAD, "a header without data"),
    ("a,b\n1,2\n", "no table with dates"),
    ("\n <!DOCTYPE html><html><body>Not found</body></html>", "an HTML page"),
    ('<?xml version="1.0"?><Fault/>', "an XML document"),
    ('{"error_code": 400, "error_message": "Bad key"}', "error message, not data: Bad key"),
    ('{"observations": [{"date": "2020', "cut off"),
    ("", "empty"),
    (b"\x89PNG\r\n\x1a\n\0\0", "binary data"),
    (SAVED["workbook"][:-300], "cut off"),
    (SAVED["gzip"][:-12], "cut off"),
    (b"PAR1" + bytes(40), "cut off"),
    (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 data files .* Unpack it"),
]


@pytest.mark.parametrize(("content", "message"), BROKEN, ids=[each[1] for each in BROKEN])
def test_a_broken_file_is_refused_with_its_row_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"^table\.csv.*{message}"):
        read(content)


def test_parquet(tmp_path):
    frame = pd.Series(EXPECTED).unstack(0)
    for index in (pd.PeriodIndex(frame.index, freq="M"), pd.to_datetime(frame.index, utc=True)):
        frame.set_axis(index).to_parquet(tmp_path / "indexed.parquet")
        assert values(read_file(tmp_path / "indexed.parquet")) == EXPECTED
    frame.reset_index(names="month").set_axis([1, 5, 6]).to_parquet(tmp_path / "rows.parquet")
    assert values(read_file(tmp_path / "rows.parquet")) == EXPECTED


@pytest.mark.parametrize(
    ("limit", "value", "way", "unit"),
    [
        ("FILE_BYTES", 50, "clean", "bytes"),
        ("UNPACKED_BYTES", 50, "zip", "bytes unpacked"),
        ("UNPACKED_BYTES", 50, "gzip", "bytes unpacked"),
        ("UNPACKED_BYTES", 50, "workbook", "bytes unpacked"),
        ("ROWS", 3, "clean", "4 rows"),
        ("ROWS", 3, "workbook", "5 rows"),
        ("COLUMNS", 2, "clean", "3 columns"),
        ("CELLS", 11, "clean", "12 cells"),
    ],
)
def test_limits(read, monkeypatch, limit, value, way, unit):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"{unit}, and the limit is {value}"):
        read(SAVED[way])


def test_a_stray_cell_in_a_workbooks_far_corner_is_refused_before_it_fills_memory(read):
    book = workbook(Data=[["year", "x"], [2020, 1], *[[]] * 5000, {"XFD": 1}])
    with pytest.raises(InputError, match="cells, and the limit"):
        read(book)
