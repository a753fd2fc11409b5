"""The names that publishers use, kept as data, and the patterns that map them to ours."""

import json
import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.readers.grid import fold


@cache
def vocabulary(name: str) -> Any:
    """A file in `vocabulary/`, which the store, the sources and the reports read too.

    `countries` maps ISO-2 to the ISO-3 code, the usual name and any others. `indicators` maps each
    series to its description.
    """
    return json.loads((files(__package__) / "vocabulary" / f"{name}.json").read_text("utf-8"))


def headings(role: str) -> list[str]:
    """The folded headings that a column with this role goes by, the likeliest first."""
    return vocabulary("headings")[role].split()


def country_codes(cells: Iterable[str]) -> np.ndarray:
    """ISO-2 codes for ISO-3 codes and English names. Anything else stays as it is."""
    codes, labels = pd.factorize(np.asarray(cells, dtype=object))
    found = [_countries().get(fold(label), label) for label in labels]
    # EA19 or EA20 is the euro area, unless the file tells several of them apart.
    euro = [index for index, code in enumerate(found) if re.fullmatch(r"XM|EA\d\d", code)]
    if len(euro) == 1:
        found[euro[0]] = "XM"
    return np.array(found, dtype=object)[codes]


def is_country(label: str) -> bool:
    return fold(label) in _countries()


def name_for(key: str, names: Mapping[str, str], *, leading: bool = False) -> str | None:
    """The name of the first pattern that fits a series id or a dotted key.

    `*` and `?` are wildcards. As in an SDMX query, an empty part fits all and `+` means "or".
    With `leading`, a pattern may leave out the last parts.
    """
    parts = key.upper().split(".")
    for pattern, name in names.items():
        wanted = pattern.upper().split(".")
        if key == pattern or fnmatchcase(key.upper(), pattern.upper()):
            return name
        if (len(wanted) == len(parts) or (leading and len(wanted) < len(parts))) and all(
            not options or any(fnmatchcase(part, option) for option in options.split("+"))
            for part, options in zip(parts, wanted, strict=False)
        ):
            return name
    return None


@cache
def _countries() -> dict[str, str]:
    known = vocabulary("countries")
    return {fold(name): code for code, names in known.items() for name in [code, *names]}
