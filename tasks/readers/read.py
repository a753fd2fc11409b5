"""Recognising a file's layout by its content."""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.readers import alfred, containers, fred, px_web, sdmx, spf
from macrolens.tasks.readers.episodes import read_episodes
from macrolens.tasks.readers.grid import PERIODS, Grid, Reading, fold, some
from macrolens.tasks.readers.missing_codes import declared_codes
from macrolens.tasks.readers.naming import name_for, vocabulary
from macrolens.tasks.readers.observations import Series, as_parsed, with_values
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.publishers import read_published
from macrolens.tasks.readers.tables import triangle
from macrolens.tasks.readers.tables.frequencies import unrepeated
from macrolens.tasks.readers.tables.merge import merged, read_sheets
from macrolens.tasks.readers.tables.projections import without_projected_series
from macrolens.tasks.readers.tables.table import Table, renamed

_NAMED_LAYOUTS = (sdmx.read_sdmx_csv, sdmx.read_bis_columns, fred.read_appendix)


def read_file(
    path: str | os.PathLike[str],
    *,
    transformed: bool = False,
    day_first: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    names: dict[str, str] | None = None,
    periods: str | None = None,
    country: str | None = None,
    layouts: Collection[str] = (),
    projections: bool = False,
) -> Parsed:
    """The content of a publisher's file or a user's table. Raises InputError.

    `transformed` says that the values are not levels, and makes every code 1. `day_first`,
    `decimal`, `sheet`, `encoding` and `periods` settle what the file leaves open. `names` maps
    patterns on a series' id or dotted key to our names; an SDMX or JSON-stat series that fits
    none is left out. `layouts` names those in publishers.py to look for first. Without "triangle"
    among them, each vintage of a triangle is a series. `projections` keeps the values marked so.
    A column of labels that has `country` among them is one of countries.

    The file's name gives the vintage, the series of a FRED API reply and the statistic of a survey.
    """
    path = Path(path).expanduser()
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    if periods not in (None, *PERIODS):
        raise unknown("way to read the periods", periods, PERIODS)
    reading = Reading(path.name, transformed, day_first, decimal, sheet, encoding, names, periods)
    reading = replace(reading, projections=projections, layouts=layouts, country=country)
    reading, content = containers.open_file(path, reading)
    if isinstance(content, dict):
        parsed = _read_json(content, reading)
    else:
        parsed = _read_grids(content, reading)
    if transformed:
        parsed.series.loc[:, "code"] = 1
    return replace(parsed, notes=tuple(reading.notes), corrections=tuple(reading.corrections))


def expand(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Each file once, with a folder standing for the data files below it, sorted."""
    suffixes = containers.SUFFIXES | containers.ARCHIVES
    found: list[Path] = []
    for path in (Path(each).expanduser() for each in paths):
        if not path.exists():
            raise InputError(f"There is no file or folder {path}. Check the path.")
        files = [path]
        if path.is_dir():
            files = [file for file in sorted(path.rglob("*")) if file.is_file()]
            files = [f for f in files if containers.is_data_file(f.relative_to(path), suffixes)]
        if not files:
            raise InputError(f"{path} holds no data files ({', '.join(sorted(suffixes))}).")
        found += files
    return list(dict.fromkeys(found))


def _read_json(document: dict[str, Any], reading: Reading) -> Parsed:
    if grid := px_web.as_grid(document, reading):
        return _read_grids([grid], reading)
    try:
        if "observations" in document:
            if triangle.LOG in reading.layouts and (log := alfred.read_reply(document, reading)):
                return log
            return _parsed(fred.read_api_reply(document, reading), "fred_series", "fred_series")
        if isinstance(old := document.get("dataset"), dict):  # JSON-stat 1
            document = old | {key: old["dimension"][key] for key in ("id", "size")}
            document["role"] = old["dimension"].get("role", {})
        if {"id", "size", "dimension", "value"} <= document.keys():
            return sdmx.read_json_stat(document, reading)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise reading.error(
            f"the JSON lacks the usual fields ({error!r}). Download it again."
        ) from None
    for field in ("error_message", "error", "detail", "title"):
        if field in document:
            raise reading.error(
                f"it is a service's error message, not data: {str(document[field])[:200]}"
            )
    raise reading.error("this JSON is neither FRED observations nor JSON-stat. Download it as CSV.")


def _read_grids(grids: list[Grid], reading: Reading) -> Parsed:
    grids = [grid for grid in grids if len(grid)]
    if published := read_published(grids, reading.layouts):
        return published
    reading.missing_codes.update(*map(declared_codes, grids))
    if episodes := read_episodes(grids):
        return episodes
    for grid in grids:
        for read in _NAMED_LAYOUTS:
            if parsed := read(grid):
                return parsed
    tables = read_sheets(grids)
    if not tables:
        if len(grids) == 1 and len(grids[0]) == 1:
            raise reading.error("it has one row only: a header without data, or a message.")
        first = some(f"'{cell[:40]}'" for cell in grids[0].cells[0] if cell) if grids else "nothing"
        raise reading.error(
            f"no table with dates was found; the file starts with {first}. It needs a header, and "
            "data with a column or a row of periods such as 2024-03-31, 2024-03, 2024Q1 or 2024."
        )
    if any(spf.is_survey(table) for table in tables):
        table, vintage = spf.as_survey(_filled(tables))
        return _parsed(table, "spf", "spf", vintage)
    is_fred = all(fred.is_download(table) for table in tables)
    table = _filled(tables if is_fred else [without_projected_series(merged(tables))])
    if parsed := triangle.as_vintages(table.series, reading, sure=is_fred):
        return replace(parsed, arrangement=table.arrangement)
    if is_fred:
        return _parsed(fred.as_download(unrepeated(table), grids), "fred_series", "fred_series")
    return _recognise(table, title=" ".join(grid.cells[0, 0] for grid in grids))


def _filled(tables: list[Table]) -> Table:
    """The series of all `tables` that have values, as one table."""
    series = [each for table in tables for each in table.series]
    return replace(tables[0], series=with_values(series, tables[0].grid.reading))


def _recognise(table: Table, title: str) -> Parsed:
    if layout := fred.panel_layout(table):
        table = fred.as_panel(table)
        return _parsed(table, layout, layout, fred.panel_vintage(table, layout))
    if spf.is_releases(table):
        return _parsed(spf.as_releases(table, title), "spf_releases", "spf")
    names = {each.name for each in table.series}
    if "crisisjst" in map(fold, names):
        spelled = {fold(name): name for name in vocabulary("jst")}
        table = replace(table, series=[each for each in table.series if fold(each.name) != "ifs"])
        return _parsed(
            renamed(table, {n: spelled.get(fold(n), n.lower()) for n in names}), "jst", "jst"
        )
    if not table.grid.reading.transformed:
        fred.check_levels(table, [])
    spelled = {fold(name): name for name in vocabulary("indicators")}
    known = {name: spelled[fold(name)] for name in names if fold(name) in spelled}
    if table.series[0].country and 2 * len(known) > len(names):
        return _parsed(renamed(table, known), table.layout, "indicators")
    return _parsed(unrepeated(table), table.layout)


def _parsed(
    table: Table, layout: str, dataset: str | None = None, vintage: str | None = None
) -> Parsed:
    table = _filled([table])
    if patterns := table.grid.reading.names:
        table = renamed(table, {s.name: name_for(s.name, patterns) or s.name for s in table.series})
    _note_spellings(table)
    parsed = as_parsed(layout, dataset, vintage, table.series, table.facts)
    return replace(parsed, arrangement=table.arrangement)


def _note_spellings(table: Table) -> None:
    """A name that is mistyped in some rows of a long table splits its series in two."""
    seen: dict[tuple[str, str], Series] = {}
    for each in table.series if table.layout == "long" else ():
        first = seen.setdefault((each.country, fold(each.name)), each)
        if first.name != each.name and not np.isin(each.days, first.days).any():
            table.grid.reading.note(
                f"'{first.name}' and '{each.name}' are read as two series. "
                "If they are one, spell its name alike in every row."
            )
