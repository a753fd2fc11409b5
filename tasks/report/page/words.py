"""Numbers and lists as an economist writes them."""

import calendar
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

PERIODS = {"M": "month", "Q": "quarter", "Y": "year"}


def number(value: float, decimals: int = 1, *, signed: bool = False) -> str:
    """With a true minus sign, and no sign on what rounds to zero."""
    text = f"{abs(value):,.{decimals}f}"
    if not text.strip("0.,"):
        return text
    return ("−" if value < 0 else "+" if signed else "") + text


def decimals_for(size: float) -> int:
    """The decimal places that show a quantity of this typical size to about two figures.

    It is negative for a size of 100 or more.
    """
    if not math.isfinite(size) or size <= 0:
        return 2
    return min(1 - math.floor(math.log10(size)), 6)


def percent(share: float) -> str:
    return f"{number(100 * share, 0)}%"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}" + ("" if n == 1 else "s")


def listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def span(text: str) -> str:
    """`2020Q1-2024Q1` or `1990-01-2019-12`, in prose."""
    middle = len(text) // 2
    return f"{text[:middle]} to {text[middle + 1 :]}" if text[middle : middle + 1] == "-" else text


def month(text: str) -> str:
    """`2026-08` in prose."""
    return f"{calendar.month_name[int(text[5:7])]} {text[:4]}"


def without_units(description: str) -> str:
    """A publisher's long description, up to its units. A short one is left as it is."""
    units = r" \((?:[^()]*\b(?:index|percent|[bm]illions|thousands|dollars|hours)\b)|, deflated"
    return re.split(units, description, flags=re.I)[0] if len(description) > 45 else description


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def source(meta: Mapping[str, Any]) -> str:
    """The note that closes a chart."""
    data = [f"{each['dataset']} (vintage {each['vintage']})" for each in meta.get("data", [])]
    return f"Sources: {listed([*data, 'macrolens calculations'])}."
