import csv
import io
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macrolens.tasks.report.charts import plots, theme
from macrolens.tasks.report.page import words
from macrolens.tasks.report.pages import Chart

RECESSIONS = [{"start": "1980-01", "end": "1980-07"}, {"start": "2001-04", "end": "2001-11"}]


def lines(names, values):
    periods = [f"{year}Q{quarter}" for year in range(2000, 2004) for quarter in (1, 2, 3, 4)]
    rows = [
        (period, name, value * step)
        for name, value in zip(names, values, strict=True)
        for step, period in enumerate(periods)
    ]
    spec = plots.lines("value", "name", theme.colours(names), shaded=RECESSIONS)
    return Chart("demo", "A finding", spec, pd.DataFrame(rows, columns=["period", "name", "value"]))


def test_a_chart_draws_as_svg_png_and_in_a_notebook():
    chart = lines(["AR", "<b>mine</b>"], [1, 2])
    svg = chart._repr_svg_()
    assert "A finding" in svg
    assert svg.count("role-axis-grid") == 1
    assert "&lt;b&gt;mine" in svg and "<b>" not in svg
    assert chart.png().startswith(b"\x89PNG")


def test_a_recession_outside_the_data_does_not_stretch_the_axis():
    years = re.findall(r">(\d{4})</text>", lines(["AR"], [1]).svg())
    assert years == ["2001", "2002", "2003"]


def test_the_labels_of_lines_that_end_together_do_not_overlap():
    svg = lines(["one", "two", "three", "four"], [1, 1.001, 1.002, 0.2]).svg()
    labels = re.findall(r"translate\([\d.]+,([-\d.]+)\)[^>]*>(one|two|three|four)<", svg)
    heights, names = zip(*sorted((float(y), name) for y, name in labels), strict=True)
    assert names == ("three", "two", "one", "four")
    assert pd.Series(heights).diff().min() > 11


@given(st.text(st.sampled_from('=+-@\t\r\n",;a1 '), min_size=1))
def test_downloaded_text_never_starts_a_formula(text):
    chart = Chart("demo", "", {}, pd.DataFrame({"=name": [text], "value": [-1.5]}))
    header, row = csv.reader(io.StringIO(chart.csv(), newline=""))
    assert header == ["'=name", "value"]
    assert row[0][0] not in "=+-@\t\r"
    assert row == [row[0], "-1.5"] and row[0].removeprefix("'") == text


def test_a_model_keeps_a_colour_of_its_own():
    assert len({theme.colour(model) for model in theme.MODELS}) == len(theme.MODELS)
    assert theme.colours(["mine", "Ridge"])["Ridge"] == theme.colour("ridge")
    assert theme.colours(["Ridge", "mine"])["mine"] == theme.colours(["AR", "mine"])["mine"]


@pytest.mark.parametrize(
    ("value", "text"), [(-0.04, "0.0"), (0.04, "0.0"), (-0.06, "−0.1"), (1234.56, "+1,234.6")]
)
def test_numbers(value, text):
    assert words.number(value, 1, signed=True) == text


def test_spans():
    assert words.span("1990-01-2019-12") == "1990-01 to 2019-12"
    assert words.span("2020Q1-2024Q1") == "2020Q1 to 2024Q1"


@pytest.mark.parametrize(("models", "size"), [(3, "12px"), (40, "0px")])
def test_a_heat_map_prints_its_figures_where_they_can_be_read(models, size):
    cells = pd.DataFrame({"row": "a", "column": range(models), "value": 1.5})
    svg = Chart("demo", "", plots.heat_map("row", "column", "value", "value", 2), cells).svg()
    assert re.findall(r'font-size="(\w+)"[^>]*>1\.5<', svg) == [size] * models


@pytest.mark.parametrize(
    ("description", "short"),
    [
        (
            "Survey of households: sentiment (Index 1st Quarter 1966=100)",
            "Survey of households: sentiment",
        ),
        (
            "Loans of all banks to firms (Billions of 2012 Dollars), deflated by prices",
            "Loans of all banks to firms",
        ),
        (
            "Price of crude oil (WTI) at the hub in Oklahoma (Dollars per Barrel)",
            "Price of crude oil (WTI) at the hub in Oklahoma",
        ),
        ("Exports (percent of GDP)", "Exports (percent of GDP)"),
    ],
)
def test_a_long_description_loses_its_units(description, short):
    assert words.without_units(description) == short
