"""Downloads from statistical offices, central banks and data vendors."""

import pytest

from macrolens import InputError, read_panel
from macrolens.tasks.readers import limits
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.readers.naming import country_codes
from macrolens.tasks.readers.numbers import is_value
from macrolens.tasks.readers.tables import axes
from tests.readers.files import workbook
from tests.readers.offices import DOWNLOADS, a, b, stata


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_download_gives_every_value_at_its_own_date(save, name):
    content, periods, names, *options = DOWNLOADS[name]
    panel = read_panel(save(content), **(options[0] if options else {}))
    assert list(panel.index) == list(periods)
    assert panel.to_dict("list") == {
        name: list(map(series, periods)) for name, series in zip(names, (a, b), strict=False)
    }


def read_as(parsed):
    """Each series as "name: period=value ...", for comparing at a glance."""
    rows = parsed.observations
    return "; ".join(
        f"{' '.join(key).strip()}: " + " ".join(f"{r.period}={r.value:g}" for r in own.itertuples())
        for key, own in rows.groupby(["country", "series"], sort=False)
    )


def table(text):
    return text.replace("|", "\n") + "\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "month,a,quarter,b|2019-01,1,2018Q4,3|2019-02,2,2019Q1,4|2019-03,5,,",
            "a: 2019-01=1 2019-02=2 2019-03=5; b: 2018Q4=3 2019Q1=4",
        ),
        (",a,,b|43466,1,43101,3|43497,2,43191,4", "a: 2019-01=1 2019-02=2; b: 2018Q1=3 2018Q2=4"),
        (
            "a,date,b,date|1,2019Q1,3,2020Q1|2,2019Q2,4,2020Q2",
            "a: 2019Q1=1 2019Q2=2; b: 2020Q1=3 2020Q2=4",
        ),
        (
            "date,a,released,b|2019Q1,1,2019-05-15,3|2019Q2,2,2019-08-14,4",
            "a: 2019Q1=1 2019Q2=2; b: 2019Q1=3 2019Q2=4",
        ),
        (
            "date,a|2019Q1,1|2019Q2,2||date,b|2019-01,3|2019-02,4",
            "a: 2019Q1=1 2019Q2=2; b: 2019-01=3 2019-02=4",
        ),
        (
            "Level|item,2019,2020|x,1,2||Change|item,2019,2020|x,3,4",
            "x, Level: 2019=1 2020=2; x, Change: 2019=3 2020=4",
        ),
        (
            ",2019,,2020,|,Level,Change,Level,Change|x,1,2,3,4",
            "x, Level: 2019=1 2020=3; x, Change: 2019=2 2020=4",
        ),
        ("Released,2019-05-15,2019-08-14|item,2019Q1,2019Q2|x,1,2", "x: 2019Q1=1 2019Q2=2"),
        ("item,2019Q1,2019Q2|Published,2019-05-15,2019-08-14|x,1,2", "x: 2019Q1=1 2019Q2=2"),
        ("year,a|1998/99,1|1999/00,2|2000/01 (P),3", "a: 1998=1 1999=2 2000=3"),
        ("year,a|2021,1|2022¹,2|2023r,3", "a: 2021=1 2022=2 2023=3"),
        ("Date,a|1871.09,1|1871.1,2|1871.11,3", "a: 1871-09=1 1871-10=2 1871-11=3"),
        (",a|2019/1-3,1|2019/4-6,2", "a: 2019Q1=1 2019Q2=2"),
        (",a|2019 Nov,1|Dec,2|2020 Jan,3|Feb p,4", "a: 2019-11=1 2019-12=2 2020-01=3 2020-02=4"),
        ("Mes,Año,a|Enero,2019,1|Febrero,2019,2", "a: 2019-01=1 2019-02=2"),
        ("year,Q1,Q2,Q3,Q4|2019,1,2,3,4", "value: 2019Q1=1 2019Q2=2 2019Q3=3 2019Q4=4"),
        ("x,2019,2020,,x,2019Q1,2019Q2|a,1,2,,b,3,4", "a: 2019=1 2020=2; b: 2019Q1=3 2019Q2=4"),
        (",2,10|2019-01,2,3|2019-02,3,4", "2: 2019-01=2 2019-02=3; 10: 2019-01=3 2019-02=4"),
        (",a|2019.11,1|12,2|2020. 1,3|2,4", "a: 2019-11=1 2019-12=2 2020-01=3 2020-02=4"),
        (",,a|2019,Q3,1|,Q4,2|2020,Q1,3", "a: 2019Q3=1 2019Q4=2 2020Q1=3"),
        (",a|Nov 2018 to Jan 2019,1|Dec 2018 to Feb 2019,2", "a: 2019-01=1 2019-02=2"),
        (
            "year,age,value|2019,15-24,1|2019,25-54,2|2020,15-24,3|2020,25-54,4",
            "15-24: 2019=1 2020=3; 25-54: 2019=2 2020=4",
        ),
        ("year,M1,M2,M3|2019,1,2,3", "M1: 2019=1; M2: 2019=2; M3: 2019=3"),
        ("id,date,a,country_code|7,2019Q1,1,840|8,2019Q2,2,840", "a: 2019Q1=1 2019Q2=2"),
        (
            "date,industry,value|2019,10,1|2019,20,2|2020,10,3|2020,20,4",
            "10: 2019=1 2020=3; 20: 2019=2 2020=4",
        ),
        (
            "DATE,TIME PERIOD,OBS.VALUE|2019-01-31,2019Jan,1|2019-02-28,2019Feb,2",
            "OBS.VALUE: 2019-01=1 2019-02=2",
        ),
        ("a b|2019-01-01 1 2|2019-02-01 3 4", "a: 2019-01=1 2019-02=3; b: 2019-01=2 2019-02=4"),
        (",x,y|2019|a,1,2|2020|a,3,4", "x: 2019=1 2020=3; y: 2019=2 2020=4"),
        (
            ",Jan,Feb|2019|a,1,2|b,3,4|2020|a,5,|b,6,",
            "a: 2019-01=1 2019-02=2 2020-01=5; b: 2019-01=3 2019-02=4 2020-01=6",
        ),
        (
            ",2019,2020|Raw|Real|x,1,|Nominal|x,2,|Adjusted|Real|x,3,",
            "Raw, Real, x: 2019=1; Raw, Nominal, x: 2019=2; Adjusted, Real, x: 2019=3",
        ),
        (
            "Release date and period,May-19 first,Aug-19 first|Q1 2019,1,2|Q2 2019,,3",
            "May-19 first: 2019Q1=1; Aug-19 first: 2019Q1=2 2019Q2=3",
        ),
        (
            "a,,,b,|2019-01,1,,2019Q1,3|2019-02,2,,2019Q2,4",
            "a: 2019-01=1 2019-02=2; b: 2019Q1=3 2019Q2=4",
        ),
        (
            "year,month,a,year,quarter,b|2019,1,1,2018,3,3|2019,2,2,2018,4,4",
            "a: 2019-01=1 2019-02=2; b: 2018Q3=3 2018Q4=4",
        ),
        (
            "Security,one,,Security,two|Period,M,,Period,M||Date,last,,Date,last|"
            "2019-01,1,,2019-02,3|2019-02,2,,2019-03,4",
            "last, one: 2019-01=1 2019-02=2; last, two: 2019-02=3 2019-03=4",
        ),
        (
            "Year,I,II,III,IV,V,VI,VII,VIII,IX,X,XI,XII|2019,,1,,,2,3,,,,,,",
            "value: 2019-02=1 2019-05=2 2019-06=3",
        ),
        ("Year,J,F,M,A,M,J,J,A,S,O,N,D|2019,,,,,,1,2,,,,,", "value: 2019-06=1 2019-07=2"),
        (
            "Year,01,02,03,04,05,06,07,08,09,10,11,12|2019,1,2,,,,,,,,,,",
            "value: 2019-01=1 2019-02=2",
        ),
        ("Year,31 March,30 June,30 September|2019,1,2,3", "value: 2019Q1=1 2019Q2=2 2019Q3=3"),
        ("item,2019 to 2020,2020 to 2021|a,1,2", "a: 2019=1 2020=2"),
        (",a|19:Q1,1|19:Q2 2,2.5 1)|19:Q3 ®,r3.5", "a: 2019Q1=1 2019Q2=2.5 2019Q3=3.5"),
        (",a|Jan-Mar 19,1|Apr-Jun 19,2", "a: 2019Q1=1 2019Q2=2"),
        (",a|201911,1|201912,2|201913,9|202001,3", "a: 2019-11=1 2019-12=2 2020-01=3"),
        ("obs_id,year,a,footnote|51,2019,1,|54,2020,2,1|59,2021,3,", "a: 2019=1 2020=2 2021=3"),
        ("item,transformation,2019,2020|a,Source,1,2", "a: 2019=1 2020=2"),
        ("item,2019,2020p|a,1,2|p provisional; f forecast", "a: 2019=1 2020=2"),
        (
            "Yields|||||Series ID,a,b|2019-01,1,3|2019-02,2",
            "a: 2019-01=1 2019-02=2; b: 2019-01=3",
        ),
        (
            "FREQ,ITEM,TIME_PERIOD,OBS_VALUE|Q,a,2019-03-31,1|Q,a,2019-06-30,2",
            "a: 2019Q1=1 2019Q2=2",
        ),
        ("Growth,2019,2020|Chad,no data,5|© A fund, 2024", "Chad: 2020=5"),
    ],
)
def test_small_tables(read, text, expected):
    assert read_as(read(table(text))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "item,2019,2020e,2021f,2022 (forecast)|x,1,2,3,4",
        ",,,Projections,|item,2019,2020,2021,2022|x,1,2,3,4",
        "item,2019,2020,2021|,Actual,Actual,Forecast|x,1,2,3",
        "item,2019,,2020,,2021,|x,1,,2,p,3,f",
        "item,2019,2020,2021,LATEST_ACTUAL_ANNUAL_DATA|x,1,2,3,2020",
        "item,2019,2020,2021,2022|x,1,2,,|Forecast,,,3,4",
        "year,x|2019,1|2020,2 p|2021,3 f",
        "year,x|2019,1|2020,2|Projections,|2021,3",
        "year,x,kind|2019,1,Actual|2020,2,Actual|2021,3,Forecast",
        "year,x,forecast|2019,1,0|2020,2,0|2021,3,1",
        "item,2019,2020,2021*|x,1,2,3|* Staff projections",
        "year,x,x forecast|2019,1,|2020,2,2|2021,,3|2022,,4",
        "freq,item,TIME_PERIOD,OBS_VALUE,OBS_STATUS|A,x,2019,1,A|A,x,2020,2,P|A,x,2021,3,F",
    ],
)
def test_projections_are_left_out_with_a_note(read, text):
    parsed = read(table(text))
    assert read_as(parsed) == "x: 2019=1 2020=2"
    assert any("projections" in note for note in parsed.notes)
    assert "projections were read as observations" in parsed.corrections


def test_a_forecast_that_is_dated_when_it_was_made_is_an_observation(read):
    parsed = read(table("year,x,survey forecast|2019,1,3|2020,2,4|2021,,5"))
    assert read_as(parsed) == "x: 2019=1 2020=2; survey forecast: 2019=3 2020=4 2021=5"
    assert not parsed.notes and not parsed.corrections


def test_a_series_that_runs_past_the_vintage_keeps_its_finished_periods(read):
    parsed = read(table("date,gdp,potential|2020Q1,1,4|2020Q2,2,5|2020Q3,,6|2020Q4,,7"))
    assert (
        read_as(known_in(parsed, "2020-08"))
        == "gdp: 2020Q1=1 2020Q2=2; potential: 2020Q1=4 2020Q2=5"
    )
    assert "potential run past 2020-08, to 2020Q4" in known_in(parsed, "2020-08").notes[0]
    assert read_as(known_in(parsed, "2020-10")).endswith("2020Q2=5 2020Q3=6")
    assert read_as(known_in(parsed, "2020-04")) == "gdp: 2020Q1=1; potential: 2020Q1=4"
    assert known_in(parsed, "2020-12") is parsed


@pytest.mark.parametrize(
    ("text", "usual", "option", "other"),
    [
        ("year,a|2000-01,1|2001-02,2", "a: 2000=1 2001=2", "months", "a: 2000-01=1 2001-02=2"),
        ("date,a|20191,1|20192,2", "a: 2019Q1=1 2019Q2=2", "days", "a: 1955-04-12=1 1955-04-13=2"),
        (
            "year,Jan,Feb|2019,1,2",
            "value: 2019-01=1 2019-02=2",
            "years",
            "Jan: 2019=1; Feb: 2019=2",
        ),
        (
            "date,a,date,b|2019,1,2021,3|2020,2,2022,4",
            "a: 2019=1 2020=2; b: 2021=3 2022=4",
            "first",
            "a: 2019=1 2020=2; b: 2019=3 2020=4",
        ),
        (
            ",2019-05,2019-08|2019Q1,1,2|2019Q2,,3",
            "2019-05: 2019Q1=1; 2019-08: 2019Q1=2 2019Q2=3",
            "across",
            "2019Q1: 2019-05=1 2019-08=2; 2019Q2: 2019-08=3",
        ),
    ],
)
def test_of_two_readings_a_note_names_the_option_for_the_other(read, text, usual, option, other):
    parsed = read(table(text))
    assert read_as(parsed) == usual
    assert any(f"--periods {option}" in note for note in parsed.notes)
    assert read_as(read(table(text), periods=option)) == other


@pytest.mark.parametrize(
    "text",
    [
        ",2019-05-15,2019-08-02,2019-08-14|unit,m,m,m|2019Q1,1,9,2|2019Q2,,9,3",
        "vintage,2019Q1,2019Q2|2019-05-15,1,|2019-08-14,2,3",
        "date,gdp_20190515,gdp_20190814|2019Q1,1,2|2019Q2,,3",
        "date,vintage,value|2019Q1,2019-05,1|2019Q1,2019-08,2|2019Q2,2019-08,3",
    ],
)
def test_a_triangle_gives_vintages(read, text):
    rows = read(table(text), "gdp.csv", layouts=["triangle"]).observations
    assert rows[["vintage", "series", "period", "value"]].to_numpy().tolist() == [
        ["2019-05", "gdp", "2019Q1", 1],
        ["2019-08", "gdp", "2019Q1", 2],
        ["2019-08", "gdp", "2019Q2", 3],
    ]


def test_dates_before_their_values_are_no_vintages(read):
    text = table("date,2019-01,2019-04|2019Q3,1,2|2019Q4,3,4")
    assert "vintage" not in read(text, layouts=["triangle"]).observations


MONTHLY = [["date", "orders"], ["2019-01", 1], ["2019-02", 2], ["2019-03", 3]]
QUARTERLY = [["date", "gdp"], ["2019Q1", 4], ["2019Q2", 5]]


def test_the_sheets_of_a_workbook_make_one_table(read):
    parsed = read(
        workbook(
            Info=[["series", "country", "start", "end"], ["gdp", "SE", "2019-01", "2019-06"]],
            Months=MONTHLY,
            Quarters=QUARTERLY,
            Later=[["date", "gdp"], ["2019Q2", 5], ["2019Q3", 6]],
            Forecasts=[["date", "gdp"], ["2019Q4", 7], ["2020Q1", 8]],
            Log=[["date", "version"], ["2020-01-05", 1], ["2020-03-09", 1.1], ["2020-09-01", 2]],
        )
    )
    assert (
        read_as(parsed) == "orders: 2019-01=1 2019-02=2 2019-03=3; gdp: 2019Q1=4 2019Q2=5 2019Q3=6"
    )
    assert "left out: Info, Log." in parsed.notes[0]
    assert "projections are left out: Forecasts." in parsed.notes[1]


def test_an_index_of_series_with_regular_start_dates_is_no_table(read):
    index = [["id", "start", "count", "decimals"]]
    index += [[name, f"2019-0{n}", 9 - n, 1] for n, name in enumerate("abc", 1)]
    data = [["date", *"abc"], ["2019Q1", 1, 2, 3], ["2019Q2", 4, 5, 6]]
    parsed = read(workbook(Index=index, Data=data))
    assert list(parsed.series["series"]) == list("abc")
    assert len(parsed.observations) == 6
    assert "left out: Index." in parsed.notes[0]


def test_sheets_with_one_title_are_told_apart_by_their_names(read):
    growth = [["Accounts"], ["date", "gdp"], ["2019Q1", 6], ["2019Q2", 7]]
    parsed = read(workbook(Level=[["Accounts"], *QUARTERLY], Growth=growth))
    assert read_as(parsed) == "gdp, Level: 2019Q1=4 2019Q2=5; gdp, Growth: 2019Q1=6 2019Q2=7"


def test_a_series_that_is_split_by_its_spelling_is_noted(read):
    text = "series,year,value|gdp,2019,1|gdp,2020,2|GDP,2021,3|M1,2019,4|M1%,2019,5"
    (note,) = read(table(text)).notes
    assert note.startswith("'gdp' and 'GDP' are read as two series.")


def test_a_row_of_periods_is_searched_once_however_long_it_is(read, monkeypatch):
    searched = []
    monkeypatch.setattr(axes, "is_value", lambda cell: searched.append(cell) or is_value(cell))
    months = [f"{year}-{month:02}" for year in range(2000, 2020) for month in range(1, 13)]
    parsed = read(table(f"item,{','.join(months)}|a{',1.5 p' * 120}{',' * 120}"))
    assert len(parsed.observations) == 120
    assert len(months) <= len(searched) < 3 * len(months)


def test_columns_that_may_be_quarters_or_quartiles_are_noted(read):
    parsed = read(table("year,x_q1,x_q2,x_q3,x_q4|2019,1,2,3,4"))
    assert len(parsed.series) == 4
    assert "head them Q1 to Q4" in parsed.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        workbook(Sheet=[["date;a"], ["2019Q1;1"], ["2019Q2;2"]]),
        '{"columns": [{"text": "kvartal", "type": "t"}, {"text": "a", "type": "c"}], "data": '
        '[{"key": ["2019K1"], "values": ["1"]}, {"key": ["2019K2"], "values": ["2"]}]}',
        '{"dataset": {"value": [1, 2], "dimension": {"id": ["x", "Tid"], "size": [1, 2], '
        '"x": {"category": {"index": ["a"]}}, '
        '"Tid": {"category": {"index": ["2019K1", "2019K2"]}}}}}',
    ],
    ids=["lines in one column", "PxWeb", "JSON-stat 1"],
)
def test_other_containers(read, content):
    assert read_as(read(content)) == "a: 2019Q1=1 2019Q2=2"


def test_sheets_that_share_a_series_name(read):
    other = [["date", "gdp"], ["2019Q1", 6], ["2019Q2", 7]]
    by_country = read(workbook(Sweden=QUARTERLY, Norway=other))
    assert read_as(by_country) == "SE gdp: 2019Q1=4 2019Q2=5; NO gdp: 2019Q1=6 2019Q2=7"
    by_frequency = read(workbook(Y=[["year", "gdp"], [2018, 8], [2019, 9]], Q=QUARTERLY))
    assert list(by_frequency.series["series"]) == ["gdp (annual)", "gdp"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            workbook(Q=QUARTERLY, M=[*MONTHLY, ["2019-04", "4 or 5"]]),
            "'M', row 5: '4 or 5' .* --sheet",
        ),
        (
            table("date,a|2019Q1,1|2019Q2,2|2019-07,3|2019Q4,4"),
            "row 4: .* from quarterly to monthly",
        ),
        (table("year,month,a|2019,Jan,1|2019,Febr uary,2|2019,Mar,3"), "row 3: .* is not a date"),
        (table("year,quarter,a|2019-20,Q1,1|2019-20,Q2,2"), "quarters are those of fiscal years"),
        (table("item,2019Q1,2O19Q2,2019Q3|x,1,2,3"), "row 1: in column 3, '2O19Q2' is not a date"),
        (table("year,a|2019,1|2020,2 bn|2021,3"), "row 3: '2 bn' .* is not a number"),
        (table("year,a,,year,a|2019,1,,2019,3|2020,2,,2020,4"), "different values for 'a'"),
        (stata()[:-90], "Stata file is cut off"),
        ('CHARSET="ANSI";\nDATA=\n1 2;\n', "a PC-Axis file. Download the table as CSV"),
    ],
    ids=range(9),
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_stata_file_is_held_to_the_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 20)
    with pytest.raises(InputError, match="cells, and the limit is 20"):
        read(stata())


def test_long_official_names_of_countries():
    names = {
        "Germany (until 1990 former territory of the FRG)": "DE",
        "Netherlands, Kingdom of the": "NL",
        "People's Republic of China": "CN",
        "China, P.R.: Hong Kong": "HK",
        "Korea, Dem. People's Rep. of": "KP",
        "Democratic Republic of the Congo": "CD",
        "FR - France": "FR",
        "Germany (West)": "Germany (West)",
        "Central America": "Central America",
    }
    assert list(country_codes(list(names))) == list(names.values())
    areas = ["Euro area - 19 countries (2015-2022)", "Euro area – 20 countries (from 2023)"]
    assert list(country_codes(areas)) == areas
    assert list(country_codes(areas[1:])) == ["XM"]


def test_a_country_may_be_chosen_where_each_is_a_series(save):
    path = save(table("GEO (Labels),Belgium,Denmark|TIME,,|2019,1,2|2020,3,4"))
    assert read_panel(path, country="DK").to_dict("list") == {"Denmark": [2, 4]}
