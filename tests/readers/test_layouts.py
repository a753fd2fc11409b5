"""The reader's rule, over generated layouts: every number in a table's body is either stored at
its own date, or left out with a note that says so."""

import csv
import io
from dataclasses import dataclass, field
from random import Random

import pandas as pd
import pytest

from tests.readers.files import workbook

WHOLE = {
    "M": ["%Y-%m", "%YM%m", "%b-%Y", "%Y %b", "%B %Y", "%Y/%m", "%Y%m", "%Y-%m-%d", "%d.%m.%Y"],
    "Q": ["%YQ%q", "%Y-T%q", "Q%q %Y", "%Y%q", "%q. Quartal %Y", "%Y-%m-%d", "%b-%Y"],
    "Y": ["%Y", "FY%Y", "%Y-%m-%d", "fiscal"],
}
PARTS = {"M": ["%B", "%b", "M%m", "MONAT%m"], "Q": ["Q%q", "%q. Quartal", "QUART%q"]}
METADATA = [
    ("Unit", lambda n: "Index, 2015=100"),
    ("Release date", lambda n: f"2024-05-{10 + n}"),
    ("Series Start", lambda n: f"1990-{1 + n:02}-01"),
    ("No. Obs", lambda n: str(120 + n)),
    ("Source", lambda n: "An office"),
]


@dataclass
class Sheet:
    """Rows of cells, and what must become of each number in them. No two numbers are equal."""

    random: Random
    rows: list[list[str]] = field(default_factory=list)
    stored: dict[float, tuple[str, str]] = field(default_factory=dict)  # its series and period
    noted: dict[float, str] = field(default_factory=dict)  # a word that a note must have

    def choose(self, *options):
        return self.random.choice(options)

    def number(self):
        count = len(self.stored) + len(self.noted)
        return round(self.random.randrange(1, 3000) + (count * 10 + 1) / 100_000, 5)

    def left_out(self, word):
        self.noted[number := self.number()] = word
        return str(number)

    def cell(self, name, period, periods, flag=""):
        if period in periods[4:-4] and self.random.random() < 0.05:
            return self.choose("", "..", ":", "n/a")
        if flag.strip(" ()") == "f":
            return self.left_out("projections") + flag
        self.stored[number := self.number()] = name, str(period)
        return f"{number}{flag}"

    def periods(self, frequencies="MQY"):
        frequency = self.choose(*frequencies)
        first = pd.Period(f"{self.random.randrange(1985, 2005)}-01", frequency)
        count = self.random.randrange(26, 40) if frequency == "M" else self.random.randrange(9, 16)
        return pd.period_range(first + self.random.randrange(4), periods=count)

    def names(self, prefix="item"):
        return [f"{prefix} {letter}" for letter in "ghjk"[: self.random.randrange(1, 5)]]

    def labels(self, periods):
        form = self.choose(*WHOLE[periods.freqstr[0]])
        if form == "fiscal":
            return [f"{year}-{(year + 1) % 100:02}" for year in periods.year]
        labels = list(periods.strftime(form))
        if not form.startswith("%d") and not labels[0].isdecimal():
            labels[-1] += self.choose("", "*", " (p)", " [r]")
        return labels

    def split_labels(self, periods):
        """Two labels for each period: its year, in every row or once, and its month or quarter."""
        once, form = self.choose(True, False), self.choose(*PARTS[periods.freqstr[0]])
        years = [str(year) for year in periods.year]
        years = ["" if once and n and y == years[n - 1] else y for n, y in enumerate(years)]
        return list(zip(years, periods.strftime(form), strict=True))

    def grid(self, names, periods):
        """The cells of each series, of which the last may bear flags."""
        flags = [self.choose("", "", " p", "*", " (r)", " f") for _ in names]
        return [
            [self.cell(name, p, periods, flag * (p >= periods[-2])) for p in periods]
            for name, flag in zip(names, flags, strict=True)
        ]


def down(sheet, prefix="item"):
    periods, names = sheet.periods(), sheet.names(prefix)
    is_split = periods.freqstr[0] != "Y" and sheet.choose(True, False, False)
    labels = sheet.split_labels(periods) if is_split else [(x,) for x in sheet.labels(periods)]
    pad = [""] * is_split
    rows = [[sheet.choose("Date", "Period", "", "Series ID") * (not is_split), *pad, *names]]
    for label, cell in sheet.random.sample(METADATA, sheet.random.randrange(4)):
        rows.append([label, *pad, *map(cell, range(len(names)))])
    body = [
        [*a, *b] for a, b in zip(labels, zip(*sheet.grid(names, periods), strict=True), strict=True)
    ]
    if not is_split and sheet.choose(True, False, False):
        body.reverse()
    elif not is_split and labels[0][0][4:5] in ("M", "Q", " ") and sheet.choose(True, False):
        years = sorted(set(periods.year))
        body = [[str(year), *(sheet.left_out("annual") for _ in names)] for year in years] + body
    if sheet.choose(True, False, False):
        body.append(["Average", *pad, *(sheet.left_out("no date") for _ in names)])
    return rows + body


def across(sheet):
    periods, names = sheet.periods(), sheet.names()
    is_split = periods.freqstr[0] != "Y" and sheet.choose(True, False, False)
    head = zip(*sheet.split_labels(periods), strict=True) if is_split else [sheet.labels(periods)]
    extra = sheet.random.sample(METADATA, sheet.random.randrange(3))
    rows = [["Item", *(label for label, _ in extra), *labels] for labels in head]
    for n, cells in enumerate(sheet.grid(names, periods)):
        rows.append([names[n], *(cell(n) for _, cell in extra), *cells])
    if sheet.choose(True, False, False):
        for n, row in enumerate(rows):
            row.append("Weight" if n <= is_split else sheet.left_out("Weight"))
    return rows


def side_by_side(sheet):
    blocks = [down(sheet, prefix) for prefix in ("left", "middle", "right")[: sheet.choose(2, 3)]]
    return [
        [cell for b in blocks for cell in [*(b[n] if n < len(b) else [""] * len(b[0])), ""]]
        for n in range(max(map(len, blocks)))
    ]


def long(sheet):
    periods, names = sheet.periods(), sheet.names()
    labels = sheet.labels(periods)
    body = [
        [label, "Widgets", name, str(17 + n), sheet.cell(name, period, periods), "1", "A"]
        for n, name in enumerate(names)
        for label, period in zip(labels, periods, strict=True)
    ]
    if sheet.choose(True, False):
        body.sort(key=lambda row: labels.index(row[0]))
    value = sheet.choose("Value", "Amount")
    return [["Period", "Topic", "Item", "UOM_ID", value, "DECIMALS", "Status"], *body]


def matrix(sheet):
    periods = sheet.periods("MQ")
    frequency, years = periods.freqstr[0], sorted(set(periods.year))
    form = sheet.choose(*PARTS[frequency])
    year = {y: pd.period_range(f"{y}-01", f"{y}-12", freq=frequency) for y in years}
    rows = [["Year", *year[years[0]].strftime(form), "Average"]]
    for y in years:
        cells = [sheet.cell("item", p, periods) if p in periods else "" for p in year[y]]
        rows.append([str(y), *cells, sheet.left_out("Average")])
    return rows if sheet.choose(True, False) else [list(row) for row in zip(*rows, strict=True)]


def generated(layout, seed):
    sheet = Sheet(Random(f"{layout.__name__} {seed}"))
    above = sheet.choose([], [["Table 3: made-up figures"], ["Updated 2024-05-01"], []])
    below = sheet.choose([], [[], ["Source: an office, 2024"], ["p", "provisional"]])
    rows = [*above, *layout(sheet), *below]
    if sheet.choose(True, False, False, False):
        return sheet, workbook(About=[["Contact"], ["Released", "2024-05-01"]], Data=rows)
    text = io.StringIO()
    csv.writer(text, delimiter=sheet.choose(",", ";", "\t")).writerows(rows)
    return sheet, text.getvalue()


def check(sheet, parsed):
    rows = parsed.observations
    assert dict(zip(rows["value"], rows["period"], strict=True)) == {
        number: period for number, (_, period) in sheet.stored.items()
    }
    assert len(rows) == len(sheet.stored)
    pairs = {
        (sheet.stored[v][0], name) for v, name in zip(rows["value"], rows["series"], strict=True)
    }
    assert len(pairs) == len(dict(pairs)) == len(parsed.series), "series are mixed or split"
    notes = " ".join(parsed.notes)
    assert not [
        word for word in set(sheet.noted.values()) if word not in notes and word != "projections"
    ]
    assert ("projections" in notes) == ("projections" in sheet.noted.values())


@pytest.mark.parametrize("layout", [down, across, side_by_side, long, matrix])
def test_every_number_is_stored_at_its_own_date_or_noted(read, layout):
    for seed in range(30):
        sheet, content = generated(layout, seed)
        check(sheet, read(content))


def test_the_rule_catches_values_at_another_blocks_dates(read):
    sheet = Sheet(Random(0))
    months, quarters = sheet.periods("M")[:8], sheet.periods("Q")[:8]
    text = "date,a,date,b\n" + "".join(
        f"{m},{sheet.cell('a', m, months)},{q},{sheet.cell('b', q, quarters)}\n"
        for m, q in zip(months, quarters, strict=True)
    )
    check(sheet, read(text))
    with pytest.raises(AssertionError):
        check(sheet, read(text, periods="first"))
