"""Months in other languages. A whole line of cells is in one, so that AGO can be Angola."""

import re
import unicodedata
from functools import cache

import numpy as np
import pandas as pd
from babel.dates import get_month_names

from macrolens.tasks.readers.naming import is_country, vocabulary
from macrolens.tasks.readers.periods import MONTH_NAMES, part, split_title, stamp

_WORD = re.compile(r"[\u0900-\u0963\u0970]+|[^\W\d_]{3,}\u05f3?")  # with Hindi and Hebrew signs


def in_english(cells: np.ndarray, least: int = 1) -> np.ndarray:
    """The line with its months in English, if it is one of periods and has `least` of them."""
    codes, labels = pd.factorize(cells)
    worded = np.array([len(label) < 80 and bool(_WORD.search(label)) for label in labels])
    words = {_key(word) for label in labels[worded] for word in _WORD.findall(label)}
    if not 0 < len(words) < 100 or not (months := _months_among(words)):
        return cells
    english = labels.copy()
    english[worded] = [
        _WORD.sub(lambda word: months.get(_key(word[0]), word[0]), label)
        for label in labels[worded]
    ]
    is_period = np.array([bool(stamp(label) or part(label)) for label in english])
    if len(months) > 2:
        is_period |= [bool(split_title(label)[0]) for label in english]
    # Titles and notes lie outside the run of periods. Within it, a few totals may stand.
    run = np.trim_zeros(is_period[codes][worded[codes]])
    if run.sum() < max(least, len(run) / 2) or all(map(is_country, labels[is_period & worded])):
        return cells
    is_named = len(months) > 1 or any(map(stamp, english[english != labels]))
    return np.where(is_period, english, labels)[codes] if is_named else cells


def _months_among(words: set[str]) -> dict[str, str]:
    """The months in the language that knows the most of `words`. None, if two such disagree."""
    readings = [
        {word: names[word] for word in words & names.keys()}
        for names in map(_names, vocabulary("languages"))
    ]
    # A spreadsheet may have put some of the months into English, which is the first language.
    english = readings[0]
    readings = [english | own if english | own == own | english else own for own in readings]
    best = max(readings, key=len)
    is_plain = all(other == best for other in readings if len(other) == len(best))
    return best if is_plain and best != english else {}


@cache
def _names(language: str) -> dict[str, str]:
    """The English month for each name, and for its first letters where they are no other's."""
    names = {
        _key(word): MONTH_NAMES[number - 1][:3]
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for number, name in get_month_names(width, context, language).items()
        for word in _WORD.findall(name)[-1:]
    }
    starts = pd.Series([*names.values()] * 2, [name[:n] for n in (3, 4) for name in names])
    unique = starts[starts.groupby(level=0).transform("nunique") == 1]
    return unique.to_dict() | names | vocabulary("languages")[language]


def _key(word: str) -> str:
    """Without case or accents, as typists drop them."""
    return re.sub("[\u0300-\u036f\u05f3\u0970]", "", unicodedata.normalize("NFD", word.upper()))
