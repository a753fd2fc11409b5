"""The settings of an early-warning study, apart from where its data come from."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from macrolens.models.errors import InputError, unknown
from macrolens.models.limits import (
    MOST,
    MOST_PERIODS,
    Lag,
    Periods,
)
from macrolens.models.settings import COMBINED, PERIODS, RULES, Rule
from macrolens.models.warning.spec import (
    Country,
    Expert,
    Indicator,
    Protocol,
    Spec,
    periods_in,
    resolve,
)

BASE_RATE = "base_rate"  # its name where it stands among the members of a calibrated combination
UNCALIBRATED = "uncalibrated"  # that combination before calibration


class Scored(Spec):
    """Countries and periods that are scored together."""

    label: str
    countries: list[Country] | None = None  # all of the study's, if left out
    others: bool = False  # in their place, the countries that are forecast but not learnt from
    first: str | None = None
    last: str | None = None


class WarningSettings(Spec):
    frequency: Literal["M", "Q", "Y"] = "Q"
    countries: list[Country] = Field(min_length=1)  # whose crises are learnt and scored
    lead: Periods = 12  # the pre-crisis window, in periods
    indicators: dict[str, Indicator] = Field(min_length=1)
    lag: Lag = 1  # the publication lag of a series that `lags` does not name
    lags: dict[str, Annotated[int, Field(le=MOST_PERIODS)]] = {}
    carry: int = Field(2, ge=0, le=MOST)  # periods for which a late indicator keeps its last value
    smoothing: float = Field(400_000, gt=0)
    experts: dict[str, Expert] = Field(min_length=1)
    benchmark: str
    # Any other country in the data is forecast too, wherever the benchmark can be.
    other_countries: bool = False
    refit: int = Field(4, ge=1, le=MOST)
    rules: list[Rule] = list(RULES)
    protocols: dict[str, Protocol] = Field(min_length=1)  # the first is the headline
    samples: dict[str, Scored] = Field({"all": Scored(label="All countries")}, min_length=1)
    miss_cost: float = Field(5, gt=0)  # of a pre-crisis period with no signal, in false alarms
    seed: int = Field(0, ge=0, lt=2**32)

    def features(self, expert: str, protocol: str) -> list[str]:
        """The features that an expert may use under a protocol."""
        allowed = {
            name
            for name, indicator in self.indicators.items()
            if self.protocols[protocol].look_ahead or not indicator.hindsight
        }
        wanted = resolve(self.experts[expert].features, self.indicators)
        return [feature for feature in wanted if feature.partition("|")[0] in allowed]

    def experts_under(self, protocol: str) -> list[str]:
        """The experts that take part in a protocol."""
        settings = self.protocols[protocol]
        wanted = self.experts if settings.experts is None else settings.experts
        return [
            name
            for name, expert in self.experts.items()
            if name in (*wanted, self.benchmark)
            and not (settings.look_ahead and expert.sample == "history")
        ]

    def series(self) -> list[str]:
        names = (series for name, each in self.indicators.items() for series in each.series(name))
        return list(dict.fromkeys(names))

    def check_period(self, period: str | None, setting: str) -> None:
        pattern, example = PERIODS[self.frequency]
        if period is not None and not re.fullmatch(pattern, period):
            raise InputError(f"{setting} is '{period}'. Write a period such as {example}.")

    @model_validator(mode="after")
    def _indicators_are_sound(self) -> Self:
        for name, indicator in self.indicators.items():
            if "|" in name:
                raise InputError(f"The indicator '{name}' has a | in its name. Rename it.")
            for term in set(indicator.terms) - {"level", "gap"}:
                periods_in(term, self.frequency)
        series = self.series()
        for name, lag in self.lags.items():
            if name not in series:
                raise unknown("series in `lags`", name, series)
            if lag < 0:
                raise InputError(f"The lag of {name} is {lag}, which looks ahead. Use 0 or more.")
        return self

    @model_validator(mode="after")
    def _experts_are_sound(self) -> Self:
        for name, expert in self.experts.items():
            if name in (*RULES, COMBINED):
                raise InputError(f"The expert '{name}' has the name of a rule. Rename it.")
            features = resolve(expert.features, self.indicators)
            if expert.estimator == "signal" and len(features) != 1:
                raise InputError(f"The signal '{name}' needs one feature, such as {features[0]}.")
        if self.benchmark not in self.experts:
            raise unknown("benchmark", self.benchmark, self.experts)
        return self

    @model_validator(mode="after")
    def _protocols_are_sound(self) -> Self:
        for name, protocol in self.protocols.items():
            self.check_period(protocol.start, f"protocols.{name}.start")
            self.check_period(protocol.train_from, f"protocols.{name}.train_from")
            if protocol.train_from >= protocol.start:
                raise InputError(f"protocols.{name}.train_from must come before its start.")
            if protocol.batch and not protocol.look_ahead:
                raise InputError(
                    f"protocols.{name}.batch learns labels that are unknown at the start. "
                    "Turn it off, or own up to it with `look_ahead: true`."
                )
            if name == "real_time" and protocol.look_ahead:
                raise InputError("A protocol that looks ahead cannot be called real_time.")
            if protocol.calibrate and protocol.base_rate is None:
                raise InputError(
                    f"protocols.{name}.calibrate moves probabilities towards the base rate. "
                    "Set `base_rate` too."
                )
            for taken in (
                {BASE_RATE, UNCALIBRATED} & set(self.experts) if protocol.calibrate else ()
            ):
                raise InputError(f"Calibration takes the name '{taken}'. Rename that expert.")
            if protocol.leave_out and (len(self.countries) < 2 or not protocol.pooled):
                raise InputError(
                    f"protocols.{name}.leave_out learns each country from the rest, so it needs "
                    "several `countries` and `pooled: true`."
                )
            if protocol.rule not in RULES:
                raise unknown("rule", protocol.rule, RULES)
            for member in protocol.members or ():
                if member not in self.experts:
                    raise unknown(f"expert in protocols.{name}.members", member, self.experts)
            for expert in protocol.experts or ():
                if expert not in self.experts:
                    raise unknown(f"expert in protocols.{name}.experts", expert, self.experts)
            if unfitted := set(protocol.members or ()) - set(self.experts_under(name)):
                raise InputError(
                    f"protocols.{name}.members names {min(unfitted)}, which takes no part there. "
                    "Add it to the protocol's `experts`; the long history needs real time too."
                )
        return self

    @model_validator(mode="after")
    def _samples_are_sound(self) -> Self:
        if len(set(self.countries)) < len(self.countries):
            raise InputError("`countries` names a country twice. Name each once.")
        for name, sample in self.samples.items():
            if name in self.countries:
                raise InputError(f"The sample '{name}' has the name of a country. Rename it.")
            if sample.others and (sample.countries or not self.other_countries):
                raise InputError(
                    f"samples.{name}.others scores the countries that `other_countries` adds. "
                    "Turn that on, and give the sample no `countries`."
                )
            self.check_period(sample.first, f"samples.{name}.first")
            self.check_period(sample.last, f"samples.{name}.last")
            if sample.first and sample.last and sample.first > sample.last:
                raise InputError(f"samples.{name}.first must not come after its last.")
        return self
