"""Small workbooks with invented values, in the layouts of the publishers."""

import datetime as dt

import numpy as np
import pandas as pd


def write_sheets(path, **sheets):
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        for name, rows in sheets.items():
            pd.DataFrame(map(dict, map(enumerate, rows))).to_excel(
                book, sheet_name=name, header=False, index=False
            )
    return path


def gdp_vintages(path, last="2000-03", level=100.0):
    """A column for each month from November 1999. Each adds 1 to every value."""
    taken = pd.period_range("1999-11", last, freq="M")
    quarters = pd.period_range("1998Q1", taken[-1].asfreq("Q") - 1)
    rows = [["DATE", *(f"ROUTPUT{each.year % 100:02}M{each.month}" for each in taken)]]
    for t, quarter in enumerate(quarters):
        out = [quarter.asfreq("M") + 2 <= each for each in taken]
        values = [level + 10 * t + n if is_out else "#N/A" for n, is_out in enumerate(out)]
        rows.append([f"{quarter.year}:Q{quarter.quarter}", *values])
    return write_sheets(path, routput=rows)


def ea_md_qd(path, country, last="2019-12", three_sets=True, level=100.0):
    months = pd.period_range(end=last, periods=24, freq="M")
    area = f"{country}CC" if country == "EA" else country
    names = [f"GDP_{country}", f"HICPOV_{country}", f"UNETOT_{country}", f"LTIRT_{area}"]
    data = [["Time", *names]]
    for t, month in enumerate(months):
        gdp = np.nan if month.month % 3 else level + t
        data.append([dt.date(month.year, month.month, 1), gdp, level + t / 8, 7.5, t / 10 - 1])
    headings = ["TR1", "TR2", "TR3"] if three_sets else ["TR", "TR1", "TR2"]
    codes = [[2, 2, 2], [3, 2, 3], [5, 4, 5], [5, 2, 4]]
    if not three_sets:
        codes = [[2, 2, 2], [2.5, 2.5, 2.5], [4, 4.5, 5], [5, 5, 5]]
    info = [["Name", "Frequency", "Source", "Aggregation", *headings, "Class"]]
    info += [[n, f, "Eurostat", 1, *c, "R"] for n, f, c in zip(names, "QMMM", codes, strict=True)]
    return write_sheets(path, data=data, info=info)


def banking_crises(path):
    return write_sheets(
        path,
        cover=[["Data file to accompany a paper"], ["by Luc Laeven and Fabian Valencia (2018)"]],
        years=[
            ["Country", "Systemic Banking Crisis (starting date)", "Currency Crisis"],
            *[["Canada   ", None, None], ["China, P.R.", 1993, None], ["Atlantis", None, 1991]],
            ["Sweden", "1990, 1994", 1993],
        ],
        frequency=[["Year", "Banking crisis (number)"], *([y, 1] for y in range(1989, 1996))],
        outcomes=[
            ["Country", "Start", "End", "Output loss 1/"],
            *[["China, Mainland", 1993, 1993, "…"], ["Sweden", 1990, "1991 7/", 3]],
            *[["Sweden 8/", 1994, "ongoing", 0], ["1/ In percent of GDP."]],
        ],
        details=[["Country name", "Sweden"], ["Banking crisis start date", dt.date(1990, 9, 1)]],
    )


def banking_crises_2026(path):
    return write_sheets(
        path,
        cover=[["Systemic Banking Crises: 1995-2025"], ["Laeven and Valencia (2026)"]],
        outcomes=[
            ["Country", None, "Start", "End", "Output loss 1/"],
            *[["Norway", None, 1998, 1999, 3], ["Norway 5/", None, 2004, "2008 5/", 9]],
            *[["Peru 6/", None, 2024, "…", "…"], ["1/ A note.", None, None, None, "."]],
        ],
        details=[
            ["Country", "Start 1/", "Deposit Freeze"],
            *[["Norway", dt.date(1998, 3, 1)], ["Norway", dt.date(2026, 10, 4)], ["Peru", 2024]],
        ],
    )
