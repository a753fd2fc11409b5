"""EA-MD-QD (Barigozzi, Lissona and Tonni): a workbook for the euro area, and one for each member.

The sheet `data` has a row for each month, with a quarter's value in its last month. The sheet
`info` has a row for each series.
"""

import re
from collections import Counter

import numpy as np

from macrolens.tasks.readers.dates import read_dates
from macrolens.tasks.readers.grid import Grid, find_table, some
from macrolens.tasks.readers.naming import country_codes, vocabulary
from macrolens.tasks.readers.numbers import read_numbers
from macrolens.tasks.readers.observations import Series, as_parsed, calendar, ordinals, with_values
from macrolens.tasks.readers.parsed import Parsed

# A name ends in its country, with CC where the euro area's composition changes over time.
_NAME = re.compile(r"(.+)_([A-Z]{2})(?:CC)?")
# The publisher's 1 to 3 are the log and its differences; 4 to 6 are the level and its differences.
_FRED_CODES = {"1": 4, "2": 5, "3": 6, "4": 1, "5": 2, "6": 3}
_LOGGED = (4, 5, 6)


def read_ea_md_qd(grids: list[Grid]) -> Parsed | None:
    info = find_table(grids, {"name", "frequency", "aggregation", "class"}.issubset)
    data = find_table(grids, {"time"}.issubset)
    if info is None or data is None or data.reading.transformed:
        return None
    data, reading = data.body(), data.reading
    rows = (dict(zip(info.folded, cells, strict=True)) for cells in info.cells)
    described = {row["name"]: row for row in rows}
    columns = [index for index, name in enumerate(data.header) if name and name.lower() != "time"]
    names = [data.header[index] for index in columns]
    if not (suffixes := Counter(named[2] for name in names if (named := _NAME.fullmatch(name)))):
        return None
    (country,) = country_codes([suffixes.most_common(1)[0][0]])
    dated = calendar(read_dates(data.cells_of("time"), reading, data.fail), data.fail, ordered=True)
    series, facts, unlogged = [], {}, []
    for name, values in zip(names, read_numbers(data, columns).T, strict=True):
        row, short = described.get(name, {}), _NAME.sub(r"\1", name)
        if short in facts:
            raise data.error(f"the series {short} is there twice. Keep one.")
        series.append(_at_stated_frequency(dated.series(country, short, values), row, data))
        if (code := _code(row)) in _LOGGED and (series[-1].values <= 0).any():
            unlogged.append(short)
            code -= 3  # as the publisher's own routine does
        facts[short] = _facts(short, row) | {"code": code}
    if len(unlogged) > len(series) / 4:
        raise reading.error(
            f"it looks already transformed: {some(unlogged)} should be positive levels. Import the "
            "publisher's raw workbook, such as EAdata.xlsx."
        )
    reading.note_list("Not logged, as they are not always positive", unlogged)
    reading.note("EA-MD-QD is licensed for non-commercial use only (CC BY-NC 4.0).")
    return as_parsed("ea_md_qd", "ea_md_qd", None, with_values(series, reading), facts)


def _at_stated_frequency(series: Series, row: dict[str, str], data: Grid) -> Series:
    if row.get("frequency") != "Q":
        return series
    if (np.diff(ordinals(series.days, "Q")) == 0).any():
        raise data.reading.error(
            f"{row['name']} is listed as quarterly, but has several values in one quarter. "
            "Import the publisher's raw workbook, such as EAdata.xlsx."
        )
    return series._replace(frequency="Q")


def _code(row: dict[str, str]) -> int | None:
    """FRED's code for the publisher's light transformation, which differences prices only once.

    Editions with three sets of codes have it in TR2. Earlier ones have it in TR, where a half
    (2.5, 4.5) means one more difference under the heavy transformation.
    """
    written = row.get("tr2" if "tr3" in row else "tr", "")
    return _FRED_CODES.get(re.sub("[.,]5$", "", written))


def _facts(name: str, row: dict[str, str]) -> dict[str, object]:
    facts: dict[str, object] = {"source": row.get("source") or None}
    for group, labels in vocabulary("ea_md_qd").items():
        if name in labels:
            facts |= {"group": group, "description": labels[name]}
    return facts
