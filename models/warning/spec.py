"""Indicators, experts and protocols as data. Quick to import: a study is checked with these."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from macrolens.models.errors import InputError, unknown
from macrolens.models.limits import (
    MOST,
    MOST_PERIODS,
    Trees,
)
from macrolens.models.settings import PER_YEAR, Settings
from macrolens.models.warning.formulas import names_in

# The level, the gap to the one-sided trend, or the change over months, quarters or years.
Term = Annotated[str, Field(pattern=r"^(level|gap|[1-9]\d*[mqy])$")]
# YAML reads Norway's code, unquoted, as false.
Country = Annotated[str, BeforeValidator(lambda code: "NO" if code is False else code)]


class Spec(Settings):
    # A year such as 1929 is a number in YAML, and a period here.
    model_config = ConfigDict(coerce_numbers_to_str=True)


class Indicator(Spec):
    """A series, or a formula of several. Each of its terms is a feature named INDICATOR|TERM."""

    label: str
    theme: str
    formula: str | None = None  # the series of the indicator's own name, if left out
    terms: list[Term] = Field(["1y", "2y", "3y", "gap"], min_length=1)
    log: bool = False  # changes and gaps in per cent, not in the series' own units
    sign: Literal[-1, 0, 1] = 0  # the way in which theory says that it moves the risk
    abroad: bool = False  # the mean over the study's other countries
    areas: dict[str, list[Country] | Literal["all"]] = {}  # countries that take an area's series
    hindsight: bool = False  # estimated on the whole sample, so unknown in real time

    def series(self, name: str) -> list[str]:
        return names_in(self.formula) if self.formula else [name]


class Selection(Spec):
    """How an expert picks its features, anew in each training window."""

    by: Literal["auroc", "pca"]
    count: int = Field(ge=1, le=MOST)
    within: Literal["panel", "country"] = "country"


class Expert(Spec):
    label: str
    estimator: Literal["logit", "probit", "bma", "tree", "forest", "signal"]
    features: list[str] = Field(["all"], min_length=1)  # all, themes, indicators or features
    # It learns from all the study's countries, from each alone, or from the study's `history`.
    sample: Literal["panel", "country", "history"] = "panel"
    select: Selection | None = None
    dynamic: bool = False  # the newest label that the protocol allows is a feature too
    # So is: a crisis began within this many years.
    aftermath: int | None = Field(None, ge=2, le=MOST_PERIODS)
    # logit, probit and bma
    penalty: float = Field(0.01, gt=0)
    # logit and probit
    l1_ratio: float = Field(0, ge=0, le=1)
    signed: bool = False
    effects: Literal["none", "fixed", "random"] = "none"
    # tree and forest
    trees: Trees = 100
    depth: int | None = Field(None, ge=1, le=MOST)
    leaf: int = Field(6, ge=1, le=MOST)
    # signal: the feature's value at even odds, and the rise that multiplies the odds by e
    centre: float = 0
    width: float = 1

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        linear = self.estimator in ("logit", "probit")
        if not linear and (self.signed or self.l1_ratio or self.effects != "none"):
            raise ValueError("signed, l1_ratio and effects apply to a logit or a probit only")
        if self.effects != "none" and self.sample != "panel":
            raise ValueError("country effects need `sample: panel`")
        own_choice = self.select is not None and self.select.within == "country"
        if self.sample == "history" and (self.estimator == "signal" or self.dynamic or own_choice):
            raise ValueError(
                "`sample: history` makes one fit for all countries, so it cannot go with a "
                "signal, with `dynamic`, or with `select` within a country"
            )
        if self.estimator == "bma" and (self.select is None or self.select.count > 10):
            raise ValueError("bma fits every subset, so it needs `select` with a count up to 10")
        learnt = self.select or self.dynamic or self.aftermath
        if self.estimator == "signal" and (self.width == 0 or learnt):
            raise ValueError("a signal takes one feature, a centre and a width other than 0")
        return self


class Protocol(Spec):
    """What experts and rules may know, and how they learn."""

    start: str  # the first origin
    train_from: str
    # Experts learn each label one period later, long before anyone could know it.
    look_ahead: bool = False
    # A period inside a crisis is left out of training and scoring, or labelled 1.
    in_crisis: Literal["drop", "positive"] = "drop"
    # Fit with balanced classes, then move the odds to this long-run frequency of the label.
    base_rate: float | None = Field(None, gt=0, lt=1)
    pooled: bool = True  # the rules learn from all countries together
    batch: bool = False  # the rules first learn from the experts' fit to the periods before `start`
    rule: str = "ewa"  # the rule behind `combined`
    members: list[str] | None = Field(None, min_length=1)  # its experts; all, if left out
    calibrate: bool = False  # move `combined` towards `base_rate`, and give it an interval
    experts: list[str] | None = None  # the only ones to fit beside the benchmark; all, if left out
    leave_out: bool = False  # a country's probability is learnt from other countries' labels alone


def feature_names(indicators: Mapping[str, Indicator]) -> list[str]:
    return [f"{name}|{term}" for name, each in indicators.items() for term in each.terms]


def resolve(patterns: list[str], indicators: Mapping[str, Indicator]) -> list[str]:
    """The features that `all`, a theme, an indicator or a feature's own name stands for."""
    meanings: dict[str, list[str]] = {}
    for feature in feature_names(indicators):
        name = feature.partition("|")[0]
        for pattern in dict.fromkeys(("all", indicators[name].theme, name, feature)):
            meanings.setdefault(pattern, []).append(feature)
    for pattern in patterns:
        if pattern not in meanings:
            raise unknown("theme, indicator or feature", pattern, meanings)
    return list(dict.fromkeys(feature for pattern in patterns for feature in meanings[pattern]))


def periods_in(term: str, frequency: str) -> int:
    """The length of a change such as `2y`, in periods."""
    months = int(term[:-1]) * 12 // PER_YEAR[term[-1].upper()]
    periods, rest = divmod(months * PER_YEAR[frequency], 12)
    if rest:
        raise InputError(
            f"The change '{term}' is no whole number of periods at frequency {frequency}. "
            "Use one that is, such as 1y."
        )
    if periods > MOST_PERIODS:
        raise InputError(
            f"The change '{term}' in `terms` is {periods} periods long, and the limit is "
            f"{MOST_PERIODS}. Shorten it."
        )
    return periods


def is_annual(term: str) -> bool:
    """Whether annual data can give the term."""
    return term in ("level", "gap") or int(term[:-1]) % PER_YEAR[term[-1].upper()] == 0
