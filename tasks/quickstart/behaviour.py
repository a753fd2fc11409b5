"""How a series behaves, which decides whether its growth, its change or its level is forecast."""

import re
from enum import Enum

import numpy as np
import pandas as pd

from macrolens.models.data.codes import choose_code
from macrolens.models.data.seasons import are_seasonal
from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import PER_YEAR

TRANSFORMS = ("log_change", "percent_change", "change", "level")
_RATE = r"rate|ratio|share|percent|pct|growth|inflation|yoy|yield|spread|participation"
_PRICES = r"(core)?(cpi|hicp|ppi|pcepi)[a-z]*|prices?|deflator"
_QUANTITY = rf"{_PRICES}|r?gdp|gni|gva|output|index"


class Behaviour(Enum):
    """Each value completes the sentence "..., since it"."""

    GROWS = "grows"
    QUANTITY = "is a quantity or an index"
    DRIFTS = "drifts"
    REVERTS = "keeps returning to its mean"

    @property
    def has_growth(self) -> bool:
        return self in (Behaviour.GROWS, Behaviour.QUANTITY)


def is_named(name: str, words: str) -> bool:
    return re.search(rf"(?<![a-z])({words})(?![a-z])", name.lower()) is not None


def is_price(name: str) -> bool:
    return is_named(name, _PRICES)


def is_rate(values: pd.Series) -> bool:
    """Whether it looks like a figure in per cent."""
    return values.abs().max() <= 100 and not is_named(str(values.name), "exchange|fx")


def behaviour_of(values: pd.Series) -> Behaviour:
    """The values alone cannot tell a rate of 65% from an index, so the name has a say."""
    name, values = str(values.name), values.dropna()
    if (code := choose_code(values.to_numpy())) == 1:
        return Behaviour.REVERTS
    if values.min() <= 0 or (values.max() <= 100 and ("%" in name or is_named(name, _RATE))):
        return Behaviour.DRIFTS
    years = (values.index.asi8 - values.index.asi8[0]) / PER_YEAR[values.index.freqstr[0]]
    pace = 100 * np.polyfit(years, np.log(values), 1)[0]  # per cent a year
    if not is_named(name, _QUANTITY) and (code == 2 or (values.max() <= 100 and pace < 1)):
        return Behaviour.DRIFTS
    return Behaviour.GROWS if pace > 0.2 else Behaviour.QUANTITY


def is_seasonal(values: pd.Series) -> bool:
    per_year = PER_YEAR[values.index.freqstr[0]]
    return bool(are_seasonal(values.to_numpy(float)[:, None], values.index[0].ordinal, per_year)[0])


def check_transform(transform: str | None, values: pd.Series) -> None:
    if transform not in (None, *TRANSFORMS):
        raise unknown("transform", transform, TRANSFORMS)
    if transform in ("log_change", "percent_change") and values.min() <= 0:
        raise InputError(
            f"'{values.name}' is {values.min():g} in {values.idxmin()}, so it has no growth rate. "
            "Use --transform change or level."
        )
