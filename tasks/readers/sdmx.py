"""Statistical cubes: SDMX-CSV, the BIS's bulk files and JSON-stat. A series is a dotted key."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.frequency import FREQUENCY_NAMES
from macrolens.tasks.readers import limits
from macrolens.tasks.readers.dates import Dates, Fail, read_dates
from macrolens.tasks.readers.grid import Grid, Reading, fold, some
from macrolens.tasks.readers.naming import country_codes, headings, name_for, vocabulary
from macrolens.tasks.readers.numbers import read_numbers
from macrolens.tasks.readers.observations import (
    Facts,
    Series,
    as_parsed,
    calendar,
    groups,
    ordinals,
    with_values,
    within,
)
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.tables import projections, triangle


@dataclass(frozen=True)
class Cube:
    """Observations in long form, each pointing at its series' key."""

    flow: str
    dimensions: list[str]  # folded
    keys: list[tuple[str, ...]]
    rows: list[np.ndarray]  # the observations of each key
    dates: Dates
    values: np.ndarray
    fail: Fail


def read_sdmx_csv(grid: Grid) -> Parsed | None:
    table = grid.find(
        lambda names: all(any(n.startswith(w) for n in names) for w in ("timeperiod", "obsvalue"))
    )
    if table is None:
        return None
    # The labelled forms read "FREQ:Frequency" in the header and "Q: Quarterly" below it.
    is_labelled = any(":" in name for name in table.header)
    table = table.body()
    table = replace(table, header=tuple(name.partition(":")[0] for name in table.header))
    time, value = table.column("timeperiod"), table.column("obsvalue")
    if time is None or value is None:
        return None
    if max(table.column(name) or 0 for name in ("dataflow", "key", "freq")) > time:
        raise table.error("the columns are out of order. Put the dimensions before TIME_PERIOD.")
    # A series without observations has a row without a period.
    table = table.take((table.cells[:, time] != "") | (table.cells[:, value] != ""))
    columns = _dimension_columns(table, time)
    if "date" in table.folded[:time]:
        table.reading.correct("a column of dates was read as part of the series' key")
    if not columns or not len(table):
        return None
    rows = list(groups(*table.cells[:, columns].T))
    keys = [tuple(table.cells[places[0], columns]) for places in rows]
    if is_labelled:
        keys = [tuple(cell.partition(":")[0].strip() for cell in key) for key in keys]
    cube = Cube(
        flow=table.cells_of("dataflow", "structureid", "key")[0],
        dimensions=[table.folded[column] for column in columns],
        keys=keys,
        rows=rows,
        dates=read_dates(table.cells[:, time], table.reading, table.fail, mixed=True),
        values=_observed(table, value, time) * _multipliers(table),
        fail=table.fail,
    )
    return _parsed("sdmx_csv", cube, table.reading)


def read_bis_columns(grid: Grid) -> Parsed | None:
    """A row per series: pairs of code and label, the whole key, then a column per period."""
    table = grid.find(
        lambda names: {"freq", "frequency"} <= names and names & {"series", "timeperiod"}
    )
    key = table.column("series", "timeperiod") if table else None
    if table is None or key is None or not any(":" in cell for cell in table.cells[:3, key]):
        return None
    table = table.body()
    parts = np.array([cell.count(":") + 1 for cell in table.cells[:, key]])
    dimensions = table.folded[table.folded.index("freq") : key : 2][: parts.max()]
    if (wrong := parts != len(dimensions)).any():
        raise table.fail(
            int(wrong.argmax()),
            f"the key '{table.cells[wrong.argmax(), key]}' does not fit the columns before it. "
            "Import the file as the BIS publishes it.",
        )
    periods = [c for c in range(key + 1, len(table.header)) if table.header[c][:1].isdigit()]
    if not periods:
        return None
    labels = np.array(table.header, dtype=object)[periods]
    dates = read_dates(labels, table.reading, lambda _, problem: table.error(problem), mixed=True)
    values = read_numbers(table, periods) * _multipliers(table)[:, None]
    row, column = np.nonzero(~np.isnan(values))
    rows = list(groups(table.cells[row, key])) if len(row) else []
    keys = [tuple(table.cells[row[each[0]], key].split(":")) for each in rows]
    fail = within(row, table.fail)
    cube = Cube("", dimensions, keys, rows, dates.take(column), values[row, column], fail)
    return _parsed("bis_bulk", cube, table.reading)


def read_json_stat(document: dict[str, Any], reading: Reading) -> Parsed:
    """JSON-stat 2, whose values are a list or a sparse object, with the last dimension fastest."""
    names, sizes = document["id"], document["size"]
    limits.check(reading.name, math.prod(sizes), limits.CELLS, "cells")
    categories = [_categories(document["dimension"][name]["category"]) for name in names]
    timed = document.get("role", {}).get("time") or [
        n for n in names if fold(n) in headings("time")
    ]
    if not timed:
        raise reading.error(f"none of its dimensions ({some(names)}) is time.")
    stored = document["value"]
    if [len(each) for each in categories] != sizes or (
        isinstance(stored, list) and len(stored) != math.prod(sizes)
    ):
        raise reading.error("its values do not fill its dimensions. Download it again.")
    cells = stored if isinstance(stored, dict) else dict(enumerate(stored))
    if not cells:
        raise reading.error("it holds no values. Check what was selected for the download.")
    places = list(np.unravel_index(np.array(list(cells), dtype=int), sizes))
    time = names.index(timed[0])
    when, periods = places.pop(time), categories.pop(time)
    rows = list(groups(np.zeros(len(when)), *places))
    dates = read_dates(np.array(periods, dtype=object), reading, reading.fail, mixed=True)
    cube = Cube(
        flow=str(document.get("extension", {}).get("id", "")),
        dimensions=[fold(name) for name in names if name != timed[0]],
        keys=[tuple(c[p[r[0]]] for c, p in zip(categories, places, strict=True)) for r in rows],
        rows=rows,
        dates=dates.take(when),
        values=np.array(list(cells.values()), dtype=float),
        fail=reading.fail,
    )
    return _parsed("json_stat", cube, reading)


def _categories(category: dict[str, Any]) -> list[str]:
    index = category.get("index") or list(category["label"])
    return sorted(index, key=index.__getitem__) if isinstance(index, dict) else index


def _dimension_columns(table: Grid, time: int) -> list[int]:
    """The columns before the period, less those on the message, labels and attributes."""
    columns = [c for c in range(time) if table.folded[c] not in ("", *headings("sdmx_message"))]
    if "structurename" in table.folded:
        columns = columns[::2]
    # The BIS puts attributes there too, and what is an attribute of one flow may be another's key.
    names = [table.folded[column] for column in columns]
    plain = list(takewhile(lambda name: name not in headings("sdmx_attribute"), names))
    known = [flow for flow in map(_dimensions, vocabulary("flows")) if names[: len(flow)] == flow]
    columns = columns[: max(map(len, [plain, *known]))]
    key = table.column("key")
    return columns or ([] if key is None else [key])


def _observed(table: Grid, value: int, time: int) -> np.ndarray:
    """The values, less those whose status is a forecast."""
    marked = projections.flagged(table.cells_of("obsstatus", "obsflag"))[:, None]
    values = read_numbers(table, [value])
    return projections.without(values, marked, table.cells[:, time], table)[:, 0]


def _multipliers(table: Grid) -> np.ndarray:
    codes, labels = pd.factorize(table.cells_of("unitmult"))
    powers = [re.match(r"-?\d\d?(?!\d)", label) for label in labels]
    factors = np.array([10.0 ** int(power[0]) if power else 1.0 for power in powers])
    if (factors != 1).any():
        table.reading.note("Values are multiplied by their UNIT_MULT, so amounts are in units.")
    return factors[codes]


def _parsed(layout: str, cube: Cube, reading: Reading) -> Parsed:
    flows = [flow for flow in vocabulary("flows") if _is_flow(cube, flow)]
    publisher = flows[0] if flows else {}
    names = _names(cube, reading, publisher.get("names", {}))
    areas = [cube.dimensions.index(n) for n in headings("country") if n in cube.dimensions]
    found: dict[tuple[str, str], list[Series]] = {}
    countries = country_codes([key[areas[0]] if areas else "" for key in cube.keys], reading)
    origins: dict[tuple[str, str, str], str] = {}
    for key, rows, country, name in zip(cube.keys, cube.rows, countries, names, strict=True):
        if name is None:
            continue
        dates = cube.dates.take(rows)
        # Some portals write a month or a quarter as its last day.
        stated = dict(zip(cube.dimensions, key, strict=True)).get("freq", "").replace("A", "Y")
        if stated in ("M", "Q", "Y") and (dates.stated == "D").all():
            reading.correct("months or quarters that are written as dates were read as days")
            dates = Dates(dates.days, np.full(len(rows), stated))
        dated = calendar(dates, within(rows, cube.fail), exact=True)
        series = dated.series(country, name, cube.values[rows], exact=True)
        if len(series.values) and origins.setdefault(series[:3], ".".join(key)) != ".".join(key):
            raise reading.error(
                f"{origins[series[:3]]} and {'.'.join(key)} would both be the series '{name}'. "
                "Download only one of them, or give each its own name."
            )
        found.setdefault((country, name), []).append(series)
    kept = with_values([each for own in found.values() for each in _joinable(own)], reading)
    kept.sort(key=lambda each: (each.name, each.country))
    if vintages := triangle.as_vintages(kept, reading):
        return vintages
    facts: Facts = {series.name: {"source": publisher.get("source")} for series in kept}
    dataset = "indicators" if areas and set(facts) <= set(vocabulary("indicators")) else None
    return as_parsed(layout, dataset, None, kept, facts)


def _joinable(versions: list[Series]) -> list[Series]:
    """Of one series at several frequencies: the highest, and the quarters that it lacks.

    Quarters that do not match the mean of their months are totals, and cannot stand in for them.
    """
    by_frequency = {each.frequency: each for each in reversed(versions) if len(each.values)}
    highest = next((by_frequency[f] for f in FREQUENCY_NAMES if f in by_frequency), versions[0])
    quarters = by_frequency.get("Q", highest)
    if quarters is highest:
        return [highest]
    means, own = (
        pd.Series(each.values).groupby(ordinals(each.days, "Q")).mean()
        for each in (highest, quarters)
    )
    differs = ((means - own).abs() / own.abs()).median() > 0.02
    return [highest] if differs or own.index.isin(means.index).all() else [highest, quarters]


def _dimensions(flow: dict[str, Any]) -> list[str]:
    return [fold(name) for name in flow.get("dimensions", "").split(".") if name]


def _is_flow(cube: Cube, flow: dict[str, Any]) -> bool:
    # The BIS's files do not name their flow, but its dimensions give it away.
    if "dimensions" in flow:
        return cube.dimensions == _dimensions(flow)
    return bool(re.search(flow["flow"], cube.flow))


def _names(cube: Cube, reading: Reading, usual: dict[str, str]) -> Sequence[str | None]:
    """Our name for each key, or None for a series that is left out."""
    keys = [".".join(key) for key in cube.keys]
    # Where we know of several keys for a series, the first that the file has is taken.
    present = [pattern for pattern in usual if any(name_for(key, {pattern: "."}) for key in keys)]
    preferred = {usual[pattern]: pattern for pattern in reversed(present)}
    patterns = reading.names or {pattern: name for name, pattern in preferred.items()}
    prefix = cube.flow.partition(".")[0]  # the ECB writes its flow in front of each key
    names = [
        name_for(key, patterns, leading=True) or name_for(f"{prefix}.{key}", patterns)
        for key in keys
    ]
    if any(names):
        if left := names.count(None):
            reading.note(f"{left} of {len(names)} series have no name here, and are left out.")
        return names
    if reading.names and keys:
        raise reading.error(
            f"no series fits {some(reading.names)}. Its keys are {some(keys)}. "
            "Correct the patterns."
        )
    named = [name not in ("freq", *headings("country")) for name in cube.dimensions]
    return [".".join(np.array(key)[named].tolist()) or "value" for key in cube.keys]
