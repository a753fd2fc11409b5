"""What is known of series beyond their files: former names, groups and short descriptions."""

import csv
from collections.abc import Collection
from functools import cache
from pathlib import Path

from macrolens.tasks.readers.naming import vocabulary

FRED_PANELS = ("fred_md", "fred_qd")


def current_names(layout: str, names: Collection[str]) -> dict[str, str]:
    """Former name → today's name, as FRED-MD and FRED-QD spell it.

    A file that has both names, or two former names of one series, keeps them apart.
    """
    if layout == "gdp_vintages":
        return {"ROUTPUT": "GDPC1"}
    renamed: dict[str, str] = {}
    if layout in (*FRED_PANELS, "fred_appendix"):
        for row in _fred_series():
            former = [name for name in row["formerly"].split(";") if name in names]
            if former and row["series"] not in names:
                renamed[former[0]] = row["series"]
    return renamed


def known_groups(layout: str) -> dict[str, str]:
    if layout not in FRED_PANELS:
        return {}
    names = vocabulary("fred")["groups"][layout]  # the publisher numbers them from 1
    return {row["series"]: names[int(row[layout]) - 1] for row in _fred_series() if row[layout]}


def known_descriptions(dataset: str, layout: str) -> dict[str, str]:
    if layout.startswith("fred"):
        return {row["series"]: row["description"] for row in _fred_series()}
    return vocabulary("indicators") if dataset == "indicators" else {}


@cache
def _fred_series() -> list[dict[str, str]]:
    with Path(__file__).with_name("fred_series.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
