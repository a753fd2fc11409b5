"""The names that publishers use, kept as data, and the patterns that map them to ours."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from macrolens.tasks.readers.grid import Reading, fold

_REMARK = re.compile(r"\s*\((until|from|since|under|incl|as of|\d)[^)]*\)|\*+$", re.I)


@cache
def vocabulary(name: str) -> Any:
    """A file in `vocabulary/`, which the store, the sources and the reports read too.

    `countries` maps ISO-2 to the ISO-3 code, the usual name and any others. `indicators` maps each
    series to its description.
    """
    return json.loads((files(__package__) / "vocabulary" / f"{name}.json").read_text("utf-8"))


@cache
def headings(*roles: str) -> list[str]:
    """The folded headings that a column with one of these roles goes by, the likeliest first."""
    return [name for role in roles for name in vocabulary("headings")[role].split()]


def country_codes(cells: Iterable[str], reading: Reading | None = None) -> np.ndarray:
    """ISO-2 codes for ISO-3 codes and English names. Anything else stays as it is."""
    codes, labels = pd.factorize(np.asarray(cells, dtype=object))
    found = [_countries().get(fold(label), label) for label in labels]
    # EA19 or EA20 is the euro area, unless the file tells several of them apart. So with others.
    likely = [_likely_country(code) or code for code in found]
    rivals = Counter(code for code, _ in set(zip(likely, found, strict=True)))
    chosen = [code if rivals[code] == 1 else own for code, own in zip(likely, found, strict=True)]
    if reading and any(len(own) > 4 for own in set(found) - set(chosen)):
        reading.correct("countries under long official names were not recognised")
    return np.array(chosen, dtype=object)[codes]


def country_name(code: str) -> str:
    return vocabulary("countries").get(code, [code, code])[1]


def is_country(label: str) -> bool:
    return fold(label) in _countries() or _likely_country(label) is not None


def has_word(text: str, role: str) -> bool:
    """Whether one of the words in a heading, such as UOM_ID or releaseDate, has this role."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).casefold())
    return not set(headings(role)).isdisjoint(words)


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


def _likely_country(label: str) -> str | None:
    """The country behind a long official name, or one with a remark on its borders."""
    if re.fullmatch(r"EA\d\d|(?i:euro area)\W+(\d\d?\b|\(|EA\d|changing|fixed).*", label):
        return "XM"
    if len(label) < 4:
        return None
    coded = re.fullmatch(r"([A-Z]{2,3}) ?[-:] ?(.+)", label)
    if coded and (code := _countries().get(fold(coded[1]))):
        named = _countries().get(fold(coded[2])), _likely_country(coded[2])
        return code if code in named else None
    return _by_own_words().get(_own_words(_REMARK.sub("", label)))


def _own_words(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w\w+", name.casefold())).difference(headings("form_of_state"))


@cache
def _by_own_words() -> dict[frozenset[str], str]:
    known = vocabulary("countries")
    return {_own_words(name): code for code, names in known.items() for name in names[1:]}


@cache
def _countries() -> dict[str, str]:
    known = vocabulary("countries")
    return {fold(name): code for code, names in known.items() for name in [code, *names]}
