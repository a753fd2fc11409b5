"""A study being written as YAML, with its comments."""

import json
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from macrolens.tasks.report.page import words

# In no country's data would these be out of place. They are shown where the data cover them.
EPISODES = [
    ("Oil shocks", "1973-10", "1981-12"),
    ("Global financial crisis", "2008-07", "2009-12"),
    ("Pandemic", "2020-01", "2021-06"),
    ("Energy price shock", "2021-07", "2023-06"),
]


@dataclass
class Draft:
    """A study as YAML, and what was chosen, in sentences."""

    lines: list[str] = field(default_factory=list)
    chosen: list[str] = field(default_factory=list)

    def set(self, key: str, value: Any = ..., comment: str = "") -> None:
        """Without a value, `key` opens a group. Its leading spaces are its depth."""
        text = f"{key}:" if value is ... or value is None else f"{key}: {inline(value)}"
        self.lines.append(f"{text}  # {comment}" if comment else text)


def inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(k)}: {inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    # Text is quoted unless every YAML reader takes it for text.
    plain = r"(?!(?i:true|false|null|yes|no|on|off)$)([A-Za-z]\w*|\d{4}(Q\d|-\d\d)(-\d{4}[Q-]\d+)?)"
    if isinstance(value, str) and re.fullmatch(plain, value):
        return value
    return json.dumps(value, ensure_ascii=False)


def name_of(column: str) -> str:
    """A name for a study or a target: letters, digits and underscores."""
    letters = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
    name = re.sub(r"[^a-z0-9]+", "_", letters.lower()).strip("_")[:40]
    return name if name[:1].isalpha() else f"series_{name}".strip("_")


def names_of(columns: Sequence[str]) -> dict[str, str]:
    """By column, a target's name that no other has."""
    names: dict[str, str] = {}
    for place, column in enumerate(columns, 1):
        name = name_of(column)
        names[column] = f"{name}_{place}" if name in names.values() else name
    return names


def label_of(column: str) -> str:
    text = column.replace("_", " ")
    return words.capital(re.sub(r"\b(gdp|gni|cpif?|hicp|pce|ppi)\b", lambda m: m[0].upper(), text))


def add_history(study: Draft, start: pd.Period, first: pd.Period, last: pd.Period) -> None:
    if first.year <= 2017 and last.year >= 2023:
        ends = first, *(pd.Period(each, "M") for each in ("2019-12", "2022-01", "2099-12"))
        a, b, c, d = (each.asfreq(first.freq) for each in ends)
        study.set("spans", [f"{a}-{b}", f"{c}-{d}"], "also scored: either side of the pandemic")
    months = str(start.asfreq("M", "start")), str(last.asfreq("M", "end"))
    covered = [each for each in EPISODES if months[0] <= each[2] and each[1] <= months[1]]
    study.set("episodes", ... if covered else [], "weights are summed over these; add your own")
    study.lines += [
        f"  - {inline(dict(zip(('name', 'start', 'end'), each, strict=True)))}" for each in covered
    ]
    study.set("recessions", [], "shaded in charts, as in [{start: 2008-01, end: 2009-06}]")
