"""The settings that say which features a model gets."""

from typing import Annotated

from pydantic import Field

from macrolens.models.limits import (
    MOST_PERIODS,
    Lag,
    Periods,
)
from macrolens.models.strict import Settings


class Features(Settings):
    series: list[str] | None = None  # all by default
    exclude: list[str] = []
    lags: Lag = 4
    moving_averages: list[Annotated[int, Field(ge=2, le=MOST_PERIODS)]] = [2, 4, 8]
    own_lags: Periods = 4
    factors: Lag = 0
    factor_lags: Periods = 2
    time: bool = False
    max_missing: Annotated[float, Field(ge=0, le=1)] = 0.25
    clip: Annotated[float, Field(gt=0)] | None = None
