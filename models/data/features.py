"""The settings that say which features a model gets."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveInt

from macrolens.models.strict import Settings


class Features(Settings):
    series: list[str] | None = None  # all by default
    exclude: list[str] = []
    lags: NonNegativeInt = 4
    moving_averages: list[Annotated[int, Field(ge=2)]] = [2, 4, 8]
    own_lags: PositiveInt = 4
    factors: NonNegativeInt = 0
    factor_lags: PositiveInt = 2
    time: bool = False
    max_missing: Annotated[float, Field(ge=0, le=1)] = 0.25
    clip: Annotated[float, Field(gt=0)] | None = None
