"""Downloads laid out as statistical offices and data vendors lay them out. The values are made up.

Each holds the series A and B, or A alone, for the months or quarters below.
"""

import datetime as dt
import io

import pandas as pd

from tests.readers.files import workbook, zipped

MONTHS = pd.period_range("2018-10", periods=18, freq="M")
QUARTERS = pd.period_range("2018Q3", periods=10, freq="Q")
YEARS = pd.period_range("2015", periods=8, freq="Y")
GERMAN = ["Januar", "Februar", "März", "April", "Mai", "Juni", "Juli", "August", "September"]
GERMAN += ["Oktober", "November", "Dezember"]


def a(period):
    return 1000.5 + period.ordinal % 97 * 3


def b(period):
    return 40.25 + period.ordinal % 89


def comma(number):
    return str(number).replace(".", ",")


def lines(periods, line):
    return "".join(line(period) + "\n" for period in periods)


def cells(periods, cell, mark=","):
    return "".join(mark + str(cell(period)) for period in periods)


def end(period):
    return period.end_time.date()


def once(period, periods):
    """The year, in its first row only."""
    is_first = period == periods[0] or (period - 1).year != period.year
    return period.year if is_first else ""


def matrix_cell(year, month, series=a):
    period = pd.Period(year=year, month=month, freq="M")
    return series(period) if period in MONTHS else ""


def stata():
    frame = pd.DataFrame({"time": QUARTERS.start_time, "A": QUARTERS.map(a), "B": QUARTERS.map(b)})
    buffer = io.BytesIO()
    frame.astype({"B": "float32"}).to_stata(buffer, write_index=False, convert_dates={"time": "tq"})
    return buffer.getvalue()


def eurostat_sheet(item, series):
    return [
        ["Data extracted on 03/05/2021 09:12:44 from [ESTAT]"],
        ["Dataset: ", "Made-up accounts [mu_acc]"],
        ["Last updated: ", "30/04/2021 23:00"],
        [],
        ["Time frequency", None, "Quarterly"],
        ["Item", None, item],
        [],
        ["TIME", *(x for q in QUARTERS for x in (q.strftime("%Y-Q%q"), None))],
        ["GEO (Labels)"],
        ["Austria", *(x for q in QUARTERS for x in (series(q), "p" if q.year > 2019 else None))],
        [],
        ["Special value"],
        [":", "not available"],
    ]


INSEE = (
    '"Libellé";"A";"Codes";"B";"Codes"\n"idBank";"001234567";"";"001234568";""\n'
    '"Dernière mise à jour";"28/05/2021 08:45";"";"29/05/2021 08:45";""\n"Période";"";"";"";""\n'
    + lines(QUARTERS[::-1], lambda q: f'"{q.year}-T{q.quarter}";"{a(q)}";"A";"{b(q)}";"P"')
)
MONTH_NAMES = [f"{dt.date(2000, month, 1):%b}" for month in range(1, 13)]

# name: (content, its periods, the names of A and B, options)
DOWNLOADS = {
    "ONS dataset": (
        "Title,First,Second\nCDID,AAAA,BBBB\nPreUnit,£,\nUnit,m,\n"
        "Release Date,21-04-2020,21-04-2020\nNext release,19 May 2020,19 May 2020\n"
        "Important Notes,,\n2018,1,2\n2019,3,4\n"
        + lines(QUARTERS[:6], lambda q: f"{q.year} Q{q.quarter},5,")
        + lines(MONTHS, lambda m: f"{m.strftime('%Y %b').upper()},{a(m)},{b(m)}"),
        MONTHS,
        ["AAAA", "BBBB"],
    ),
    "ONS, three months moving": (
        "Table 1: made-up rates\nPeriod,A [note 1],B\n"
        + lines(MONTHS, lambda m: f"{(m - 2).strftime('%b')}-{m.strftime('%b %Y')},{a(m)},{b(m)}")
        + "\nChange on quarter,9,3\nChange on year,36,12\n",
        MONTHS,
        ["A [note 1]", "B"],
    ),
    "ONS, sections": (
        "Time period,GDP\nLevel,\n"
        + lines(QUARTERS, lambda q: f"{q.year} Q{q.quarter},{a(q)}")
        + "Change on year,\n"
        + lines(QUARTERS, lambda q: f"{q.year} Q{q.quarter},{b(q)}"),
        QUARTERS,
        ["Level", "Change on year"],
    ),
    "ONS, one observation a row": (
        "v4_1,Data Marking,mmm-yy,Time,uk-only,Geography,sic,Industry\n"
        + lines(
            MONTHS[[*range(0, 18, 2), *range(1, 18, 2)]],
            lambda m: "\n".join(
                f"{f(m)},,{m.strftime('%b-%y')},{m.strftime('%b-%y')},K02,United Kingdom,{n},{name}"
                for f, n, name in ((a, 10, "A"), (b, 11, "B"))
            ),
        ),
        MONTHS,
        ["A", "B"],
    ),
    "Eurostat TSV, newest first, with years": (
        "unit,na_item,geo\\time"
        + cells(["2019", *QUARTERS[::-1]], lambda q: f"{q} ", "\t")
        + "".join(
            f"\nEUR,{name},{geo}\t7 " + cells(QUARTERS[::-1], lambda q, f=f: f"{f(q)} bp", "\t")
            for name, f in (("A", a), ("B", b))
            for geo in ("DE", "EA19")
        )
        + "\nEUR,C,DE\t: c"
        + "\t: " * 10
        + "\n",
        QUARTERS,
        ["EUR.A", "EUR.B"],
        {"country": "XM"},
    ),
    "Eurostat TSV, periods in the key": (
        "unit,time\\geo\tAT \tBE \n" + lines(QUARTERS, lambda q: f"EUR,{q}\t{a(q)} p\t: "),
        QUARTERS,
        ["EUR"],
        {"country": "AT"},
    ),
    "Eurostat CSV": (
        '"TIME","GEO","UNIT","NA_ITEM","Value","Flag and Footnotes"\n'
        + lines(
            QUARTERS,
            lambda q: "\n".join(
                f'"{q}","{geo}","{unit}","GDP","{f(q):,}","{"p" * (q.year > 2019)}"'
                for geo in ("Euro area - 19 countries  (from 2015)", "Korea, Republic of")
                for unit, f in (("Volume", a), ("Index", b))
            ),
        ),
        QUARTERS,
        ["Volume", "Index"],
        {"country": "XM"},
    ),
    "Eurostat workbook": (
        workbook(
            Summary=[
                ["Made-up accounts"],
                ["Last data update:", "30/04/2021 23:00"],
                ["Oldest", 2018],
            ],
            Structure=[["Dimension", "Position", "Label"]]
            + [["Time", n, str(q)] for n, q in enumerate(QUARTERS, 1)],
            **{"Sheet 1": eurostat_sheet("A", a), "Sheet 2": eurostat_sheet("B", b)},
        ),
        QUARTERS,
        ["Austria, A", "Austria, B"],
    ),
    "ECB": (
        "Data Source in SDW: null\n,MU.M.A,MU.M.B\n,First,Second\n"
        "Collection:,Average (A),Average (A)\nPeriod\\Unit:,[Euro ],[Euro ]\n"
        + lines(MONTHS[::-1], lambda m: f"{m.strftime('%Y%b')},{a(m)},{b(m)}"),
        MONTHS,
        ["MU.M.A", "MU.M.B"],
    ),
    "lines quoted whole": (
        '"DATE,""TIME PERIOD"",""A, adjusted"""\n'
        + lines(QUARTERS, lambda q: f'"{end(q)},""{q}"",""{a(q)}"""'),
        QUARTERS,
        ["A, adjusted"],
    ),
    "Bundesbank": (
        '"",MU.A,MU.A_FLAGS\n"",A made-up index,\nDecimals,2,\nunit multiplier,one,\n'
        "last update,2020-05-04 10:20:31,\n"
        + lines(MONTHS, lambda m: f"{m},{a(m)},{'Provisional value' * (m.year > 2019)}")
        + '2020-04,.,No value available\n"",General: since 2015 on a new basis.,\n',
        MONTHS,
        ["MU.A"],
    ),
    "Destatis table": (
        "Tabelle: 00000-0002\nIndex: Deutschland, Monate;;;;;\n;;A;;B;\n;;2020=100;;in (%);\n"
        + lines(
            MONTHS, lambda m: f"{m.year};{GERMAN[m.month - 1]};{comma(a(m))};e;+{comma(b(m))};p"
        )
        + "2020;April;...;;...;\n__________\n© Amt, 2020\nStand: 04.05.2020 / 10:11:12\n",
        MONTHS,
        ["A", "B"],
    ),
    "Destatis, quarters under years": (
        "Tabelle: 00000-0003\n;"
        + cells(QUARTERS, lambda q: once(q, QUARTERS), ";")
        + "\n;"
        + cells(QUARTERS, lambda q: f"{q.quarter}. Quartal", ";")
        + "\nOriginalwerte"
        + ";" * 11
        + "\nBIP;Mrd. EUR"
        + cells(QUARTERS, lambda q: comma(a(q)), ";")
        + "\nBereinigt"
        + ";" * 11
        + "\nBIP;Mrd. EUR"
        + cells(QUARTERS, lambda q: comma(b(q)), ";")
        + "\n__________\n",
        QUARTERS,
        ["Originalwerte, BIP", "Bereinigt, BIP"],
    ),
    "Destatis, months across": (
        ";;"
        + ";".join(GERMAN)
        + "\n"
        + "".join(
            f"{name if year == 2018 else ''};{year}"
            + cells(range(1, 13), lambda m, f=f, y=year: comma(matrix_cell(y, m, f)) or "...", ";")
            + "\n"
            for name, f in (("A", a), ("B", b))
            for year in (2018, 2019, 2020)
        ),
        MONTHS,
        ["A", "B"],
    ),
    "Destatis flat file": (
        "statistics_code;time_code;time_label;time;1_variable_code;1_variable_attribute_code;"
        "1_variable_attribute_label;value;value_unit;value_variable_code;value_q\n"
        + "".join(
            lines(
                sorted(MONTHS, key=lambda m: m.month),
                lambda m, f=f, unit=unit: (
                    f"61111;JAHR;Jahr;{m.year};MONAT;MONAT{m.month:02};"
                    f"{GERMAN[m.month - 1]};{comma(f(m))};{unit};PREIS1;e"
                ),
            )
            for f, unit in ((a, "2020=100"), (b, "%"))
        ),
        MONTHS,
        ["2020=100", "%"],
    ),
    "Destatis, older flat file": (
        "Statistik_Code;Zeit_Code;Zeit;2_Merkmal_Code;2_Auspraegung_Code;2_Auspraegung_Label;A;B\n"
        + lines(
            QUARTERS,
            lambda q: (
                f"81000;JAHR;{q.year};QUARTG;QUART{q.quarter};{q.quarter}. Quartal;"
                f"{comma(a(q))};{comma(b(q))}"
            ),
        ),
        QUARTERS,
        ["A", "B"],
    ),
    "INSEE": (INSEE, QUARTERS, ["A", "B"]),
    "INSEE archive": (
        zipped({"caractéristiques.csv": "idBank;Unité\n1;euros\n", "valeurs.csv": INSEE}),
        QUARTERS,
        ["A", "B"],
    ),
    "INSEE, periods across": (
        "Libellé;idBank;Dernière mise à jour;Période"
        + cells(MONTHS, str, ";")
        + "".join(
            f"\n{name};00123456{day};0{day}/05/2020 08:45;{cells(MONTHS, f, ';')}"
            f"\nCodes;;;{';A' * 18}"
            for name, f, day in (("A", a, 4), ("B", b, 5))
        )
        + "\n",
        MONTHS,
        ["A", "B"],
    ),
    "Statistics Sweden, two contents": (
        '"Made-up accounts by use and quarter"\n\n"use"'
        + "".join(cells(QUARTERS, lambda q, t=t: f'"{t} {q.year}K{q.quarter}"') for t in "AB")
        + f'\n"GDP"{cells(QUARTERS, a)}{cells(QUARTERS, b)}\n',
        QUARTERS,
        ["GDP, A", "GDP, B"],
    ),
    "Statistics Sweden workbook": (
        workbook(
            MU01=[
                ["Made-up index by group and month"],
                [],
                [None, None, "Index"],
                *(
                    [name if m == MONTHS[0] else None, m.strftime("%YM%m"), f(m)]
                    for name, f in (("A", a), ("B", b))
                    for m in MONTHS
                ),
                [],
                ["Latest update:"],
                ["20200415 09:30"],
                ["Base period"],
                [1980],
            ]
        ),
        MONTHS,
        ["A", "B"],
    ),
    "years down, months across": (
        "Series Id:,MU0001\nYears:,2018 to 2020\n\nYear,"
        + ",".join(MONTH_NAMES)
        + ",Annual,HALF1\n"
        + lines(
            (2018, 2019, 2020),
            lambda y: f"{y}{cells(range(1, 13), lambda m: matrix_cell(y, m))},7,8",
        ),
        MONTHS,
        ["MU0001"],
    ),
    "months down, years across": (
        "Month,2018,2019,2020\n"
        + lines(
            range(1, 13),
            lambda m: MONTH_NAMES[m - 1] + cells((2018, 2019, 2020), lambda y: matrix_cell(y, m)),
        )
        + "Average,1,2,3\n",
        MONTHS,
        ["value"],
    ),
    "BLS": (
        "series_id\tyear\tperiod\tvalue\tfootnote_codes\n"
        + lines(MONTHS, lambda m: f"A  \t{m.year}\tM{m.month:02}\t {a(m)}\t")
        + "A\t2019\tM13\t5\t\n",
        MONTHS,
        ["A"],
    ),
    "BEA": (
        "Table 0.0. Made-up product\n[Billions]\nLine,"
        + cells(QUARTERS, lambda q: q.year)
        + "\nLine,"
        + cells(QUARTERS, lambda q: f"Q{q.quarter}")
        + f"\n1,  Goods{cells(QUARTERS, a)}\n2,  Goods{cells(QUARTERS, b)}\n"
        + "Legend / Footnotes:\n1. Made up.\n",
        QUARTERS,
        ["1, Goods", "2, Goods"],
    ),
    "ABS": (
        workbook(
            Index=[
                ["Data Item Description", "Series ID", "Series Start", "Series End", "No. Obs."],
                ["Jobs ;", "A1X", dt.date(2018, 10, 1), dt.date(2020, 3, 1), 18],
                ["Jobs ;", "A2X", dt.date(2018, 11, 1), dt.date(2020, 3, 1), 18],
            ],
            **{
                sheet: [
                    [None, "Jobs ;"],
                    ["Unit", "000"],
                    ["Series Type", kind],
                    ["Collection Month", 1],
                    ["Series Start", dt.date(2018, 10, 1)],
                    ["No. Obs", 18],
                    ["Series ID", code],
                    *([m.start_time, f(m)] for m in MONTHS),
                ]
                for sheet, kind, code, f in (
                    ("Data1", "Trend", "A1X", a),
                    ("Data2", "Trend", "A2X", b),
                )
            },
            Inquiries=[["Write to us"]],
        ),
        MONTHS,
        ["A1X", "A2X"],
    ),
    "RBA": (
        "Z1 MADE-UP PRICES\nTitle,First,Second\nFrequency,Quarterly,Quarterly\n"
        "Type,Original,Original\n\nSource,ABS,RBA\nPublication date,28-Jan-2021,29-Jan-2021\n"
        "Series ID,ZA,ZB\n"
        + lines(QUARTERS, lambda q: f"{end(q):%b-%Y},{a(q)},{b(q)}")
        + "Mar-2021\nJun-2021\n",
        QUARTERS,
        ["ZA", "ZB"],
    ),
    "Bank of Japan": (
        "Made-up indexes\n2020/04/13 15:00\n\nName of time-series,First,Second\n"
        "Series code,MU01'A,MU01'B\nUnit,CY2015 average=100,%\n"
        "Start of time-series,2018/10,2018/11\nEnd of time-series,2020/02,2020/03\n"
        "Last update,2020/04/10,2020/04/11\n"
        + lines(MONTHS, lambda m: f"{m.strftime('%Y/%m')},{a(m)},{b(m)}"),
        MONTHS,
        ["First", "Second"],
    ),
    "Japan's Cabinet Office": (
        (
            "実質季節調整系列,,(単位:10億円)\n,A,B\n,,\n"
            + lines(
                QUARTERS,
                lambda q: (
                    f"{once(q, QUARTERS)}{'/' * bool(once(q, QUARTERS))}"
                    f'{3 * q.quarter - 2:2}-{3 * q.quarter:2}.,"{a(q):,} ",{b(q)} '
                ),
            )
            + "＊年率で表示している。,,\n"
        ).encode("cp932"),
        QUARTERS,
        ["A", "B"],
    ),
    "IMF World Economic Outlook": (
        (
            "WEO Country Code\tISO\tWEO Subject Code\tCountry\tSubject Descriptor\tUnits\tScale"
            + cells([*YEARS, 2023, 2024], str, "\t")
            + "\tEstimates Start After\t\n"
            + "".join(
                f"{n}\t{iso}\t{name}\t{iso}\tOutput\t{name} units\t"
                + cells(YEARS, lambda y, f=f: f"{f(y):,}", "\t")
                + "\t1.5\tn/a\t2022\t\n"
                for n, iso in ((144, "SWE"), (142, "NOR"))
                for name, f in (("A", a), ("B", b))
            )
            + "\nInternational Monetary Fund, made-up database, April 2023\n"
        ).encode("utf-16-le"),
        YEARS,
        ["A", "B"],
        {"country": "SE"},
    ),
    "IMF, all frequencies across": (
        '"Country Name","Country Code","Indicator Name","Indicator Code","Attribute",2019,2019Q1'
        + cells(MONTHS, lambda m: f"{m.year}M{m.month}")
        + ',"Base Year",\n'
        + f'"Poland, Rep. of",964,Prices,A,Value,1,2{cells(MONTHS, a)},2010=100,\n'
        + f'"Poland, Rep. of",964,Prices,A,Status,,K{"," * 18},,\n',
        MONTHS,
        ["A"],
        {"country": "PL"},
    ),
    "OECD": (
        "LOCATION,INDICATOR,SUBJECT,MEASURE,FREQUENCY,TIME,Value,Flag Codes\n"
        "SWE,CPI,TOT,IDX,A,2019,3,\n"
        + lines(
            MONTHS, lambda m: f"SWE,CPI,TOT,IDX,M,{m},{a(m)},\nSWE,CPI,FOOD,IDX,M,{m},{b(m)},E"
        ),
        MONTHS,
        ["CPI, TOT", "CPI, FOOD"],
    ),
    "Haver": (
        "20183 *Q,.excel_last,A@MU,B@MU\n.DESC,,First,Second\n.T1,,Q3-2018,Q4-2018\n"
        ".TN,,Q3-2020,Q4-2020\n.LSOURCE,,An office,An office\n.MAG,,9,0\n"
        + lines(QUARTERS, lambda q: f"{q.year}{q.quarter},{end(q)},{a(q)},{b(q)}"),
        QUARTERS,
        ["A@MU", "B@MU"],
    ),
    "Haver, codes alone": (
        "20183 20204,A@MU,B@MU\n.DESC,First,Second\n.T1,20183,20184\n.TN,20204,20204\n"
        + lines(QUARTERS, lambda q: f"{q.year}{q.quarter},{a(q)},{b(q)}"),
        QUARTERS,
        ["A@MU", "B@MU"],
    ),
    "a terminal's blocks": (
        "A Index,,,B Index,\nDate,PX_LAST,,Date,PX_LAST\n"
        + lines(
            MONTHS,
            lambda m: (
                f"{end(m)},{a(m)},,{end(MONTHS[::-1][MONTHS.get_loc(m)])},"
                f"{b(MONTHS[::-1][MONTHS.get_loc(m)])}"
            ),
        ),
        MONTHS,
        ["PX_LAST, A Index", "PX_LAST, B Index"],
    ),
    "merged headings": (
        ",GDP,\nQuarter,Level,Level\n,SEK,EUR\n" + lines(QUARTERS, lambda q: f"{q},{a(q)},{b(q)}"),
        QUARTERS,
        ["Level, SEK", "Level, EUR"],
    ),
    "fiscal years with their months": (
        "Year,Month,A\n"
        + lines(
            MONTHS,
            lambda m: f"{(m - 3).year}-{(m + 9).year % 100},{m.strftime('%b')},{a(m)}",
        ),
        MONTHS,
        ["A"],
    ),
    "a year above its quarters": (
        ",A,B\n"
        + lines(
            QUARTERS,
            lambda q: (
                f"{q.year},9,9\n"
                * bool(once(q, QUARTERS))
                + f"{('I', 'II', 'III', 'IV')[q.quarter - 1]}"
                f"{' (p)' * (q == QUARTERS[-1])},{a(q)},{b(q)}"
            ),
        ),
        QUARTERS,
        ["A", "B"],
    ),
    "Stata": (stata(), QUARTERS, ["A", "B"]),
}
