"""Any table reads back exactly, however it is saved, and no damage causes a crash."""

import contextlib
import csv
import io
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrolens import InputError, read_panel
from macrolens.tasks.readers import numbers, read_file
from macrolens.tasks.readers.grid import Grid, Reading
from tests.readers.test_as_saved import CLEAN, EUROPEAN
from tests.readers.test_publishers import DSR, MD, OECD, QD
from tests.readers.test_tables import LAYOUTS

DATES = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%m-%d-%y", "%d %b %Y", "%Y%m%d", "serial"]
PERIODS = {"M": ["%Y-%m", "%YM%m", "%b-%y"], "Q": ["%YQ%q", "%Y K%q", "Q%q %Y"], "Y": ["%Y"]}
NAMES = ["gdp", "taux d'épargne", "a, b", 'the "gap"', "x; DROP TABLE t", "../up"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@st.composite
def panels(draw):
    frequency = draw(st.sampled_from("MQY"))
    start = pd.Period(f"{draw(st.integers(1950, 2005))}-{draw(st.integers(1, 12))}", frequency)
    index = pd.period_range(start, periods=draw(st.integers(14, 20)), name="period")
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    values = random.normal(size=(len(index), len(names))) * 10.0 ** random.integers(
        0, 7, len(names)
    )
    values[3:-1][random.random(values[3:-1].shape) < 0.15] = np.nan
    return pd.DataFrame(values, index, names).map(lambda number: float(f"{number:.2f}"))


def labels(index, form, end):
    if form not in DATES:
        return list(index.strftime(form))
    days = index.to_timestamp(how=end).normalize()
    return list(
        (days - pd.Timestamp("1899-12-30")).days if form == "serial" else days.strftime(form)
    )


@settings(max_examples=100)
@given(panels(), st.data())
def test_a_panel_survives_any_way_of_saving_it(path, panel, data):
    def choose(*options):
        return data.draw(st.sampled_from(options))

    delimiter, point, group = choose(",.,", ";,.", ";, ", "\t.,", "\t,.", ";.'")
    gap, grouped = choose("", "NA", ".", "#N/A", "n.a."), choose("", ",")
    marks = str.maketrans({".": point, ",": group})
    cells = panel.map(lambda x: gap if np.isnan(x) else f"{x:{grouped}.2f}".translate(marks))
    form = choose(*DATES, *PERIODS[panel.index.freqstr[0]])
    cells = cells.set_axis(labels(panel.index, form, choose("start", "end")))[:: choose(1, -1)]
    layout = choose("down", "across", "long")
    if layout == "long":
        rows = [["series", "date", "value"]]
        rows += [[name, *each] for name in cells for each in cells[name].items()]
    else:
        cells = cells if layout == "down" else cells.T
        rows = [[choose("date", ""), *cells.columns], *cells.itertuples()]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=choose(csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    writer.writerows([*choose([], [["Our data"], []]), *rows, *choose([], [["Source: us"]])])
    path.write_bytes(text.getvalue().encode(choose("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    pd.testing.assert_frame_equal(read_panel(path), panel, check_exact=True)


SAMPLES = [CLEAN, EUROPEAN, MD, QD, OECD, *DSR.values(), *LAYOUTS.values()]
SAMPLES += ["country,start,end,banking\nSE,1991-01,1997,1\nGR,2010Q2,,0\n"]
PIECES = ["", ",", "\n", '"', ";", "0", "-", ":", "x", " ", "NA", "2020", "\n\n", ",,", "é"]


@settings(max_examples=200)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4
    ),
)
def test_a_damaged_file_reads_soundly_or_is_refused(path, text, edits):
    for place, length, piece in edits:
        start = place % (len(text) + 1)
        text = text[:start] + piece + text[start + length :]
    path.write_text(text, "utf-8")
    with contextlib.suppress(InputError):
        rows = read_file(path).observations
        assert not rows.duplicated(["country", "series", "period"]).any()
        assert np.isfinite(rows["value"].astype(float)).all()


def test_a_download_cut_anywhere_before_a_rows_last_cell_is_refused(read):
    for end in range(MD.index("1/1/2020") + 1, len(MD)):
        if MD[end - 1] != "\n" and MD[:end].rpartition("\n")[2].count(",") < 3:
            with pytest.raises(InputError):
                read(MD[:end])


@settings(max_examples=500)
@given(
    st.lists(st.text("0125.-", max_size=5), min_size=1, max_size=3),
    st.sampled_from(["", ",", ";"]),
    st.sampled_from([None, ".", ","]),
)
def test_bare_numbers_are_read_as_the_search_for_every_form_reads_them(cells, delimiter, decimal):
    def outcome():
        reading = Reading("a.csv", decimal=decimal)
        rows = [["date", "x"], *(["2020", cell] for cell in cells)]
        table = replace(Grid.of(reading, rows, range(len(rows))), delimiter=delimiter).under(0)
        try:
            return numbers.read_numbers(table, [1]).tobytes(), reading.notes
        except InputError as error:
            return str(error)

    quick = outcome()
    with mock.patch.object(numbers, "_bare_numbers", return_value=None):
        assert quick == outcome()
