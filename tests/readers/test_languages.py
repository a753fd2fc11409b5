"""Months in any one language, codes that only look like months, and the encodings of text."""

from random import Random

import pandas as pd
import pytest
from babel.dates import format_date

from macrolens import InputError
from macrolens.tasks.readers.naming import vocabulary
from tests.readers.files import values

MONTHS = pd.period_range("2021-09", periods=17, freq="M")


def rows(*lines):
    return "".join(";".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize("language", vocabulary("languages"))
def test_each_language_in_each_layout(read, language):
    def written(form):
        return [format_date(month.start_time, form, language) for month in MONTHS]

    numbers, random = range(101, 101 + len(MONTHS)), Random(language)
    case = random.choice([str, str.upper, str.title])
    forms = ["LLLL", "MMMM", "LLL"]
    names = [case(name) for name in written(random.choice(forms))]
    names = [name.split()[-1].split("’")[-1] for name in names]
    whole = [f"{name} {month.year}" for name, month in zip(names, MONTHS, strict=True)]
    for text in (
        rows(["", "x"], *zip(whole, numbers, strict=True)),
        rows(["item", *whole], ["x", *numbers]),
        rows(["", "", "x"], *zip(MONTHS.year, names, numbers, strict=True)),
    ):
        assert values(read(text)) == {
            ("x", str(m)): n for m, n in zip(MONTHS, numbers, strict=True)
        }


@pytest.mark.parametrize(
    ("labels", "periods"),
    [
        ("diciembre de 2021|enero de 2022", "2021-12 2022-01"),
        ("1 de dez. de 2021|1 de fev. de 2022|1 de mar. de 2022", "2021-12 2022-02 2022-03"),
        ("декабрь 2021 г.|январь 2022 г.", "2021-12 2022-01"),
        ("Mrz 21|Apr 21|Mai 21", "2021-03 2021-04 2021-05"),
        ("May 21|Oct 21|Dez 21", "2021-05 2021-10 2021-12"),
        ("loka 2021|mar 2021|joulu 2021", "2021-10 2021-11 2021-12"),
        ("fevrier 2021|MARS 2021", "2021-02 2021-03"),
        ("Oktober 2021", "2021-10"),
        ("2021년 12월|2022년 1월", "2021-12 2022-01"),
        ("listopad 2021|prosinec 2021", "2021-11 2021-12"),
        ("listopad 2021|studeni 2021", "2021-10 2021-11"),
        ("cuarto trimestre de 2021|1.º trimestre de 2022", "2021Q4 2022Q1"),
        ("平成30年|令和元年|令和2年", "2018 2019 2020"),
        ("平成31年4月|令和元年5月", "2019-04 2019-05"),
        ("民國110年第4季度|民國111年第1季度", "2021Q4 2022Q1"),
    ],
)
def test_periods_as_other_languages_write_them(read, labels, periods):
    parsed = read(rows(["", "x"], *([label, 1.5] for label in labels.split("|"))))
    assert parsed.observations["period"].tolist() == periods.split()


@pytest.mark.parametrize("labels", ["listopad 2021|listopad 2022", "enero 2021|Februar 2021"])
def test_months_of_no_one_language_are_refused(read, labels):
    with pytest.raises(InputError):
        read(rows(["date", "x"], *([label, 1.5] for label in labels.split("|"))))


def test_no_choice_of_countries_passes_for_months(read):
    codes = {names[0]: code for code, names in vocabulary("countries").items() if names[0]}
    random = Random(0)
    choices = [["AGO", "MAR"], ["AGO", "MAR", "MRT"], ["CZE", "LIE", "MAR", "SAU"], list(codes)]
    for chosen in choices + [["AGO", *random.sample(sorted(codes), 3), "MAR"] for _ in range(9)]:
        chosen = list(dict.fromkeys(chosen))
        text = rows(["Country Code", "Item", 2020, 2021], *([code, "x", 1, 2] for code in chosen))
        parsed = read(text)
        assert set(parsed.observations["country"]) == {codes[code] for code in chosen}
        assert len(parsed.observations) == 2 * len(chosen)


def test_series_keep_names_that_are_months_somewhere(read):
    parsed = read(rows(["date", "out", "set"], ["2020Q1", 1, 2], ["2020Q2", 3, 4]))
    assert list(parsed.series["series"]) == ["out", "set"]


def test_a_few_codes_that_look_like_quarters_date_nothing(read):
    codes = [*(f"A{n}" for n in range(1, 9)), "T1", "T2", "T3", "T4"]
    parsed = read(rows(["code", 2020, 2021], *([code, 1, 2] for code in codes)))
    assert list(parsed.series["series"]) == codes


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Price (€) and cost (£)", "cp1252"),
        ("m² at 20 °C", "cp1252"),
        ("Exportações – “núcleo”", "cp1252"),
        ("完全失業率", "cp932"),
        ("居民消费价格指数", "gb18030"),
        ("Män", "utf_16"),
        ("消費者物価", "utf_16_le"),
        ("Män", "utf_32"),
    ],
)
@pytest.mark.parametrize("years", [2, 400])
def test_the_encoding_is_found_and_named(read, name, encoding, years):
    parsed = read(rows(["year", name], *([1700 + n, n] for n in range(years))).encode(encoding))
    assert list(parsed.series["series"]) == [name]
    assert f"is read as {encoding}." in parsed.notes[0]
