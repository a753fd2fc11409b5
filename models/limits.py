"""How large a setting may be, so that a slip of the finger is refused before any work starts."""

from typing import Annotated, TypeAlias

from pydantic import Field

MOST_PERIODS = 240  # of a horizon, a lag or an average
MOST_QUARTERS_AHEAD = 40  # in an outlook, whose covariance grows with their square
MOST_BACKTEST_YEARS = 100  # of an outlook, which holds the data of each month
MOST_DRAWS = 10_000  # trees, or bootstrap refits
MOST_CONDITIONS = 5_000  # values in a scenario
MOST = 1_000_000  # of a count whose size costs nothing

Periods: TypeAlias = Annotated[int, Field(gt=0, le=MOST_PERIODS)]
Lag: TypeAlias = Annotated[int, Field(ge=0, le=MOST_PERIODS)]
Trees: TypeAlias = Annotated[int, Field(ge=1, le=MOST_DRAWS)]
Members: TypeAlias = Annotated[int, Field(ge=1, le=1_000)]
Epochs: TypeAlias = Annotated[int, Field(ge=1, le=100_000)]
Width: TypeAlias = Annotated[int, Field(ge=1, le=4_096)]
OptionalLayers: TypeAlias = Annotated[tuple[Width, ...], Field(max_length=20)]
