"""How a series behaves, which decides whether its growth, its change or its level is forecast."""

import re
from enum import Enum

import numpy as np
import pandas as pd

from macrolens.models.data.codes import choose_code
from macrolens.models.data.holes import has_stoppages
from macrolens.models.data.seasons import Pattern, are_seasonal
from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import PER_YEAR

TRANSFORMS = ("log_change", "percent_change", "change", "level")
_CHANGE = r"growth|inflation|yoy|qoq|mom|change|yield|spread"
_RATE = rf"{_CHANGE}|rate|ratio|share|percent|pct|participation"
_SIGNED = rf"{_CHANGE}|balance|net|surplus|deficit|gap|current.account"
_PRICE_INDEX = r"(core)?(cpi|hicp|ppi|pcepi)[a-z]*|deflator"
_PRICES = rf"{_PRICE_INDEX}|prices?"
_TOTAL = rf"{_PRICE_INDEX}|r?gdp|gni|gva"
_QUANTITY = rf"{_TOTAL}|prices?|output|index"
_UNEMPLOYMENT = r"unemp[a-z]*|unrate|jobless[a-z]*"
_NEUTRAL = r"rate|total|sa|nsa|pct|percent|per|cent|in|youth|registered|harmoni[sz]ed|lfs|ilo"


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


def cannot_be_negative(values: pd.Series) -> bool:
    """No history shows that of a rate, so it takes a name that says unemployment and no more."""
    words = re.findall(r"[^\W\d_]+", str(values.name).lower())
    plain = all(re.fullmatch(f"{_UNEMPLOYMENT}|{_NEUTRAL}", word) for word in words)
    return plain and is_named(str(values.name), _UNEMPLOYMENT) and values.min() >= 0


def behaviour_of(values: pd.Series) -> Behaviour:
    """The values alone cannot tell a rate of 65% from an index, so the name has a say."""
    name, values = str(values.name), values.loc[values.first_valid_index() :]
    year, positive, small = PER_YEAR[values.index.freqstr[0]], values.min() > 0, values.max() <= 100
    # No price index or GDP often loses a tenth in a year, but their rates of change do.
    swings = positive and (values / values.shift(year)).quantile(0.1) < 0.9
    values = _adjusted(values).dropna()
    if (code := choose_code(values.to_numpy())) == 1:
        return Behaviour.REVERTS
    named_rate = "%" in name or is_named(name, _RATE) or (swings and is_named(name, _TOTAL))
    if not positive or (small and named_rate) or (swings and is_named(name, _SIGNED)):
        return Behaviour.DRIFTS
    years = (values.index.asi8 - values.index.asi8[0]) / year
    pace = 100 * np.polyfit(years, np.log(values), 1)[0]  # per cent a year
    if (swings or not is_named(name, _QUANTITY)) and (code == 2 or (small and pace < 1)):
        return Behaviour.DRIFTS
    return Behaviour.GROWS if pace > 0.2 else Behaviour.QUANTITY


def is_seasonal(values: pd.Series) -> bool:
    per_year = PER_YEAR[values.index.freqstr[0]]
    return bool(are_seasonal(values.to_numpy(float)[:, None], values.index[0].ordinal, per_year)[0])


def _adjusted(values: pd.Series) -> pd.Series:
    """Without its seasons, which can dwarf its growth."""
    if not is_seasonal(values):
        return values
    logged, periods = values.min() > 0, values.index.asi8
    scaled = np.log(values) if logged else values
    per_year = PER_YEAR[values.index.freqstr[0]]
    scaled = scaled - Pattern.fit(np.diff(scaled), periods[1], per_year).levels(periods)
    return np.exp(scaled) if logged else scaled


def past_stoppages(values: pd.Series) -> pd.Series:
    """A quantity without the zeros of a passing stoppage. A rate keeps its zeros."""
    if not has_stoppages(values.dropna()) or (is_rate(values) and not is_seasonal(values)):
        return values
    return values.mask(values == 0)


def check_transform(transform: str | None, values: pd.Series) -> None:
    if transform not in (None, *TRANSFORMS):
        raise unknown("transform", transform, TRANSFORMS)
    if transform in ("log_change", "percent_change") and values.min() <= 0:
        raise InputError(
            f"'{values.name}' is {values.min():g} in {values.idxmin()}, so it has no growth rate. "
            "Use --transform change or level."
        )
