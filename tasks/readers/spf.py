"""The Philadelphia Fed's Survey of Professional Forecasters, and its first releases of GDP."""

import re
from dataclasses import replace

import numpy as np

from macrolens.tasks.readers.grid import fold
from macrolens.tasks.readers.tables.table import Table, renamed

_RELEASES = {"first": "first", "second": "second", "third": "third", "mostrecent": "most_recent"}
# A variable and its horizon: 1 to 6 for quarters, and A to D for years.
_FORECAST = re.compile(r"d?(r?gdp|[np]gdp|(core)?(cpi|pce)|unemp|tbill|tbond|indprod|housing)[1-6]")


def is_survey(table: Table) -> bool:
    forecasts = [each for each in table.series if _FORECAST.fullmatch(each.name.lower())]
    return {"year", "quarter"} <= set(table.grid.folded) and len(forecasts) >= 4


def as_survey(table: Table) -> tuple[Table, str]:
    """The table, and its vintage: a survey comes out in its quarter's second month."""
    grid = table.grid
    statistic = re.search("median|mean", f"{grid.sheet} {grid.reading.name}".lower())
    if not statistic:
        raise grid.reading.error(
            "nothing in this survey file says whether it holds means or medians. "
            "Put 'mean' or 'median' in its name, as the publisher does."
        )
    table = renamed(table, {each.name: f"{statistic[0]}_{each.name}" for each in table.series})
    # A question put once a year still belongs to that quarter's survey.
    table = replace(table, series=[each._replace(frequency="Q") for each in table.series])
    last = max(each.days[-1] for each in table.series)
    return table, str(np.datetime64(last, "M") + 1)


def is_releases(table: Table) -> bool:
    return {fold(each.name) for each in table.series} == set(_RELEASES)


def as_releases(table: Table, title: str) -> Table:
    """Named after the variable that the title gives in brackets, or that starts the file's name."""
    file = table.grid.reading.name
    named = re.search(r"\(([A-Z]+)\)", title) or re.search(r"([A-Za-z]+)_first", file)
    variable = named[1].lower() if named else "routput"
    return renamed(table, {s.name: f"{variable}_{_RELEASES[fold(s.name)]}" for s in table.series})
