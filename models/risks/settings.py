"""The settings of an outlook's risks. docs/risks.md and docs/scenarios.md describe them."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, PositiveFloat, model_validator

from macrolens.models.limits import (
    Lag,
    Periods,
)
from macrolens.models.settings import Period
from macrolens.models.strict import Settings

Measure = Literal["quarter", "year_on_year", "year", "level"]
Stated = Literal["level", "change", "percent"]  # the last two are measured from the baseline
STATED: tuple[Stated, ...] = get_args(Stated)


class Survey(Settings):
    """Someone else's chances in per cent, dated to the quarter in which they were given."""

    dataset: str
    series: list[str]  # by horizon, from 1


class Chance(Settings):
    """The event that a target comes out above, or below, a threshold."""

    target: str
    measure: Measure = "quarter"
    above: float | None = None
    below: float | None = None
    survey: Survey | None = None

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("Set one of `above` and `below`.")
        return self

    @property
    def side(self) -> str:
        return "below" if self.above is None else "above"

    @property
    def threshold(self) -> float:
        return getattr(self, self.side)


class GrowthAtRisk(Settings):
    """Financial conditions are `series`, less another if they are a spread."""

    target: str
    series: str
    less: str | None = None
    skew: bool = True  # whether the quantiles take it; it is scored either way

    @property
    def names(self) -> list[str]:
        return [self.series, *filter(None, [self.less])]


class Distribution(Settings):
    half_life: PositiveFloat = 12  # quarters, of a past error's weight
    cut: Annotated[float, Field(ge=1)] = 4  # no error counts for more than this many medians
    degrees_of_freedom: Annotated[float, Field(gt=2)] = 5
    chances: list[Chance] | None = None
    growth_at_risk: GrowthAtRisk | None = None

    def chances_of(self, target: str, transform: str) -> list[Chance]:
        """Unless they are listed: inflation above 3% or below 1%, a fall in output, or a rise."""
        if self.chances is not None:
            return [each for each in self.chances if each.target == target]
        if transform == "change":
            return [Chance(target=target, above=0)]
        if "inflation" in target.lower():
            high = Chance(target=target, measure="year_on_year", above=3)
            return [high, Chance(target=target, measure="year_on_year", below=1)]
        return [Chance(target=target, below=0)]


class Assumption(Settings):
    """One series' future: a value for each period, or one value for some `months` or `quarters`."""

    series: str
    level: float | dict[Period, float] | None = None
    change: float | dict[Period, float] | None = None
    percent: float | dict[Period, float] | None = None
    months: Periods | None = None
    quarters: Periods | None = None
    after: Lag = 0  # months or quarters from the as-of month to the first

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if sum(getattr(self, each) is not None for each in STATED) != 1:
            raise ValueError("Set one of `level`, `change` and `percent`.")
        lengths = [each for each in (self.months, self.quarters) if each]
        if isinstance(self.values, dict) and (lengths or self.after):
            raise ValueError("Values by period take no `months`, `quarters` or `after`.")
        if not isinstance(self.values, dict) and len(lengths) != 1:
            raise ValueError("Say how long it lasts, with one of `months` and `quarters`.")
        return self

    @property
    def stated(self) -> Stated:
        return next(each for each in STATED if getattr(self, each) is not None)

    @property
    def values(self) -> float | dict[str, float]:
        return getattr(self, self.stated)


class Scenario(Settings):
    label: str = ""
    conditions: Annotated[list[Assumption], Field(min_length=1)]
