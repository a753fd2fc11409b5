"""Each publisher's layout, on small files with made-up values."""

import json

import pytest

from macrolens.models.errors import InputError
from tests.readers.files import values, workbook, zipped

MD = "sasdate,INDPRO,CLAIMSx,S&P PE ratio\nTransform:,5,5,2\n1/1/2020,100,7,20\n2/1/2020,101,8,\n"
QD = "sasdate,GDPC1\nfactors,0\ntransform,5\nsasdate,gdpc1\n3/1/2019,10\n6/1/2019,11\n,\n"


@pytest.mark.parametrize(
    "name",
    ["2020-03.csv", "2020-03-MD.csv", "2020-rev-03-md.csv", "FRED-MD_2020m3.csv", "current.csv"],
)
def test_the_vintage_comes_from_the_name_or_else_the_content(read, name):
    parsed = read(MD, name)
    assert (parsed.dataset, parsed.vintage) == ("fred_md", "2020-03")
    assert bool(parsed.notes) == (name == "current.csv")


def test_a_vintage_in_an_archive_and_in_another_letter_case(read):
    parsed = read(zipped({"md/2020-04.csv": MD.lower()}), "download.zip")
    assert parsed.vintage == "2020-04"
    assert values(parsed) == values(read(MD))
    assert parsed.series["code"].tolist() == [5, 5, 2]


def test_fred_qd(read):
    parsed = read(QD, "FRED-QD_2019m07.csv")
    assert (parsed.layout, parsed.vintage, parsed.notes) == ("fred_qd", "2019-07", ())
    assert values(parsed) == {("GDPC1", "2019Q1"): 10, ("GDPC1", "2019Q2"): 11}


def test_a_vintage_that_stops_early(read):
    assert "Check that the file is whole" in read(MD, "2024-09.csv").notes[0]
    with pytest.raises(InputError, match=r"row 4: .* cut off"):
        read(MD.strip(), "2024-09.csv")


@pytest.mark.parametrize("codes", ["", "Transform:,5\n"])
def test_transformed_values_need_the_users_word(read, codes):
    text = f"sasdate,INDPRO\n{codes}1/1/2020,0.01\n2/1/2020,-0.02\n3/1/2020,-0.01\n"
    with pytest.raises(InputError, match=r"already transformed: INDPRO.*--transformed"):
        read(text)
    assert read(text, transformed=True).series["code"].tolist() == [1]


def test_dates_sorted_without_their_rows(read):
    rows = [f"{2020 - n // 4}Q{4 - n % 4}" + f",{100 + n}" * 3 + "\n" for n in range(100)]
    with pytest.raises(InputError, match="the dates run against the values"):
        read("sasdate,GDPC1,INDPRO,PAYEMS\n" + "".join(rows))


def test_appendix(read):
    parsed = read("id,tcode,fred,description,group\n1,5,ABC1s,Café output,7\n".encode("cp1252"))
    assert (parsed.layout, parsed.dataset) == ("fred_appendix", "fred_md")
    assert parsed.series.iloc[0, :4].tolist() == ["ABC1S", 5, "Prices", "Café output"]


def test_a_fred_workbook_has_a_sheet_for_each_frequency(read):
    book = workbook(
        README=[["FRED Graph Observations"], ["AAA1", "A rate, Percent"]],
        Monthly=[["observation_date", "AAA1"], ["2020-01-01", 1], ["2020-02-01", 2]],
        Annual=[["observation_date", "BBB"], ["2020-01-01", 3], ["2021-01-01", None]],
    )
    parsed = read(book)
    assert values(parsed) == {("AAA1", "2020-01"): 1, ("AAA1", "2020-02"): 2, ("BBB", "2020"): 3}
    assert (parsed.dataset, parsed.series["description"][0]) == ("fred_series", "A rate, Percent")


def test_a_fred_reply_is_named_by_its_file_or_by_the_caller(read):
    found = [{"date": "2020-01-01", "value": "."}, {"date": "2020-04-01", "value": "1.234"}]
    reply = json.dumps({"count": 2, "observations": found})
    assert values(read(reply, "observations_GDP.json")) == {("GDP", "2020Q2"): 1.234}
    assert values(read(reply, "reply", names={"*": "gdp"})) == {("gdp", "2020Q2"): 1.234}


def test_esrb(read):
    head = ["Country", "Event", "Start date", "End of crisis management date", "Systemic crisis"]
    head += ["Domestic vs imported", "Banking"]
    legend = [None] * 4 + ["0= NO 1= YES"]
    book = workbook(
        Systemic=[head, legend, ["UK", 2, "2001-05 ", "ongoing", 1, 2, 1], [], ["Notes: a note"]],
        Residual=[head, legend, ["GR", 1, "1970-02", "n.a.", 0, 1, 0]],
    )
    parsed = read(book, "esrb.fcdb20300415.en.xlsx")
    assert (parsed.layout, parsed.dataset, parsed.vintage) == ("esrb", "crises", "2030-04")
    assert parsed.episodes.to_numpy(na_value=None).tolist() == [
        ["GB", "2", "systemic", "2001-05", None, True, True],
        ["GR", "1", "residual", "1970-02", "1970-02", False, False],
    ]


DSR = {
    "columns": "FREQ,Frequency,BORROWERS_CTY,Country,DSR_BORROWERS,Borrowers,Series,"
    "2020-Q1,2020-Q2\n"
    "Q,Quarterly,SE,Sweden,P,Private,Q:SE:P,,7.5\nQ,Quarterly,SE,Sweden,G,State,Q:SE:G,1,2\n",
    "flat": "STRUCTURE,STRUCTURE_ID,ACTION,FREQ:Frequency,BORROWERS_CTY:Country,DSR_BORROWERS:Who,"
    "TIME_PERIOD:Time,OBS_VALUE:Value,UNIT_MULT:Multiplier\n"
    "dataflow,BIS:WS_DSR(1.0): Debt,I,Q: Quarterly,SE: Sweden,P: Private,2020-Q2,7.5,0: Units\n",
    "api": "FREQ,BORROWERS_CTY,DSR_BORROWERS,COLLECTION,UNIT_MEASURE,TIME_PERIOD,"
    "OBS_VALUE,OBS_CONF\n"
    "Q,SE,P,E,367,2020-Q1,NaN,F\nQ,SE,P,E,367,2020-Q2,7.5,F\n",
}


@pytest.mark.parametrize("form", DSR)
def test_the_forms_of_bis_data_agree(read, form):
    parsed = read(zipped({"WS_DSR.csv": DSR[form]}), "WS_DSR.zip")
    assert parsed.dataset == "indicators"
    assert values(parsed) == {("SE", "debt_service_ratio", "2020Q2"): 7.5}


OECD = (
    "DATAFLOW,REF_AREA,FREQ,MEASURE,UNIT_MEASURE,ACTIVITY,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n"
    + "".join(
        f"OECD:DSD_STES@DF_FINMARK(4.0),{row}\n"
        for row in [
            "SWE,Q,IRLT,PA,_Z,2020-Q1,9,0",
            "SWE,M,IRLT,PA,_Z,2020-02,2,0",
            "EA20,M,SHARE,IX,_Z,2020-01,3,2",
            "SWE,M,IRLT,PA,_Z,2020-01,1,0",
        ]
    )
)


def test_oecd_rows_are_sorted_scaled_and_kept_at_their_highest_frequency(read):
    assert list(values(read(OECD)).items()) == [
        (("SE", "long_rate", "2020-01"), 1),
        (("SE", "long_rate", "2020-02"), 2),
        (("XM", "share_prices", "2020-01"), 300),
    ]


@pytest.mark.parametrize("pattern", ["*.SHARE.*", "..SHARE+OTHER..", "EA20.M"])
def test_names_choose_and_name_series(read, pattern):
    assert values(read(OECD, names={pattern: "x"})) == {("XM", "x", "2020-01"): 300}


def test_names_that_fit_nothing_or_too_much(read):
    with pytest.raises(InputError, match=r"no series fits GDP\. Its keys are SWE\.Q\.IRLT"):
        read(OECD, names={"GDP": "x"})
    with pytest.raises(InputError, match="would both be the series 'x'"):
        read(OECD.replace("EA20", "SWE"), names={"*": "x"})


def test_ecb_and_eurostat(read):
    ecb = "KEY,FREQ,REF_AREA,ITEM,TIME_PERIOD,OBS_VALUE\nFM.D.U2.DFR,D,U2,DFR,2020-01-02,-0.5\n"
    assert values(read(ecb)) == {("XM", "DFR", "2020-01-02"): -0.5}
    assert values(read(ecb, names={"FM.D.U2.DFR": "x"})) == {("XM", "x", "2020-01-02"): -0.5}
    eurostat = "DATAFLOW,LAST UPDATE,freq,unit,na_item,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    eurostat += "ESTAT:X(1.0),01/02/24 11:00:00,A,EUR,B1GQ,EL,2020,5,p\n"
    assert values(read(eurostat)) == {("GR", "EUR.B1GQ", "2020"): 5}


def test_the_bis_keys_exchange_rates_by_what_is_elsewhere_an_attribute(read):
    text = "FREQ,REF_AREA,CURRENCY,COLLECTION,DECIMALS,TIME_PERIOD,OBS_VALUE\n"
    text += "M,SE,SEK,A,4,2020-01,9\nM,SE,SEK,E,4,2020-01,8\n"
    assert values(read(text, names={"M.SE.SEK.A": "x"})) == {("SE", "x", "2020-01"): 9}


@pytest.mark.parametrize("stored", [[1, None, 3, 4], {"3": 4, "0": 1, "2": 3}])
def test_json_stat(read, stored):
    dimensions = {
        "Item": {"category": {"index": {"B": 1, "A": 0}}},
        "Unit": {"category": {"label": {"SEK": "kronor"}}},
        "Tid": {"category": {"index": ["1993K1", "1993K2"]}},
    }
    cube = {"id": list(dimensions), "size": [2, 1, 2], "dimension": dimensions, "value": stored}
    assert values(read(json.dumps(cube))) == {
        ("A.SEK", "1993Q1"): 1,
        ("B.SEK", "1993Q1"): 3,
        ("B.SEK", "1993Q2"): 4,
    }
    with pytest.raises(InputError, match="do not fill"):
        read(json.dumps(cube | {"value": [1]}))


def test_jst(read):
    parsed = read("year,country,iso,ifs,TLOANS,crisisjst,peg_type\n1900,UK,GBR,112,5,1,PEG\n")
    assert parsed.dataset == "jst"
    assert values(parsed) == {("GB", "tloans", "1900"): 5, ("GB", "crisisJST", "1900"): 1}


def test_spf(read):
    book = workbook(
        RGDP=[
            ["YEAR", "QUARTER", *(f"drgdp{n}" for n in range(2, 6))],
            [2020, 3, 1, 2, 3, "#N/A"],
            [2020, 4, 5, 6, 7, 8],
        ],
        CPI10=[["YEAR", "QUARTER", "CPI10"], [2020, 4, 9]],
    )
    parsed = read(book, "medianGrowth.xlsx")
    assert (parsed.dataset, parsed.vintage, len(parsed.observations)) == ("spf", "2020-11", 8)
    assert values(parsed)["median_drgdp3", "2020Q3"] == 2
    assert values(parsed)["median_CPI10", "2020Q4"] == 9
    with pytest.raises(InputError, match="means or medians"):
        read(book, "survey.xlsx")


def test_first_releases(read):
    parsed = read("Prices (P)\n\nDate,First,Second,Third,Most_Recent\n2020:Q1,1,2,3,4\n")
    assert list(parsed.series["series"]) == ["p_first", "p_second", "p_third", "p_most_recent"]
