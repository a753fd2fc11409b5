"""The settings of an outlook's distribution. docs/risks-and-scenarios.md describes each."""

from typing import Annotated, Literal, Self

from pydantic import Field, FiniteFloat, PositiveFloat, model_validator

from macrolens.models.strict import Settings

Measure = Literal["quarter", "year_on_year", "year", "level"]


class Chance(Settings):
    """The event that a target comes out above, or below, a threshold."""

    target: str
    measure: Measure = "quarter"
    above: FiniteFloat | None = None
    below: FiniteFloat | None = None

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


class Distribution(Settings):
    half_life: PositiveFloat = 12  # quarters, of a past error's weight
    cut: Annotated[float, Field(ge=1)] = 4  # no error counts for more than this many medians
    degrees_of_freedom: Annotated[float, Field(gt=2)] = 5
    chances: list[Chance] | None = None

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
