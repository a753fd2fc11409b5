"""What the settings of every kind of study share."""

import re
from collections.abc import Sequence
from copy import deepcopy
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from macrolens.models.errors import InputError, unknown
from macrolens.models.strict import Settings

COMBINED = "combined"  # a study's headline forecast
Rule = Literal["uniform", "ewa", "ml", "ogd", "online_ridge", "mlpol", "fixed_share"]
RULES: tuple[Rule, ...] = get_args(Rule)
Stage = Literal["train", "explain", "aggregate", "report"]
STAGES: tuple[Stage, ...] = get_args(Stage)
PER_YEAR = {"M": 12, "Q": 4, "Y": 1}

# How a period of each frequency is written: a pattern, and an example.
PERIODS = {
    "M": (r"\d{4}-(?:0[1-9]|1[0-2])", "2000-04"),
    "Q": (r"\d{4}Q[1-4]", "2000Q2"),
    "Y": (r"\d{4}", "2000"),
}
_PERIOD = f"(?!0000)(?:{'|'.join(pattern for pattern, _ in PERIODS.values())})"
_TYPE_NAME = r"str|int|float|bool|.*\[.*\]|constrained-.*"  # how pydantic names a union's members


def _matching(pattern: str, example: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"'{text}' must read like {example}.")
        return text

    return AfterValidator(check)


Period = Annotated[str, BeforeValidator(str), _matching(_PERIOD, "2024, 2024Q1 or 2024-03")]
Month = Annotated[str, BeforeValidator(str), _matching("(?!0000)" + PERIODS["M"][0], "2024-03")]
Span = Annotated[str, _matching(f"{_PERIOD}-{_PERIOD}", "2020Q1-2024Q1")]
Name = Annotated[str, _matching(r"[A-Za-z]\w*", "my_name: letters, digits and underscores")]


def months_of(period: str) -> range:
    """The months that a year, a quarter or a month covers, counted from year 0."""
    length = {"": 12, "Q": 3, "-": 1}[period[4:5]]
    end = 12 * int(period[:4]) + length * int(period[5:] or 1)
    return range(end - length, end)


def span_ends(span: str) -> tuple[str, str]:
    half = len(span) // 2
    return span[:half], span[half + 1 :]


def checked(adapter: TypeAdapter[Any], value: Any, where: str) -> Any:
    """The validated value, or one InputError that says where the first fault is."""
    try:
        return adapter.validate_python(value)
    except ValidationError as invalid:
        faults = invalid.errors()
    # Of the ways in which a value fails a union of types, a near miss is the most telling.
    alike = [each for each in faults if each["input"] is faults[0]["input"]]
    near = "literal_error" if isinstance(faults[0]["input"], str) else "less_than_equal"
    fault = next((each for each in alike if each["type"] == near), faults[0])
    keys = [str(key) for key in fault["loc"] if not re.fullmatch(_TYPE_NAME, str(key))]
    if fault["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        problem = str(unknown("value", fault["input"], choices))
    elif fault["type"] == "value_error":
        problem = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        problem = "This setting is required. Add it."
    elif fault["type"] == "less_than_equal":
        problem = f"It is {fault['input']}, and the limit is {fault['ctx']['le']:,}. Lower it."
    elif fault["type"] == "list_type":
        problem = f"This is a list. Write it in brackets, as [{fault['input']}]."
    else:
        problem = f"{fault['msg']}, not {fault['input']!r}."
    raise InputError(f"{'.'.join([where, *keys])}: {problem}")


def is_too_large(adapter: TypeAdapter[object], value: object) -> bool:
    """Whether a count or a list in the value is past its limit."""
    try:
        adapter.validate_python(value)
    except ValidationError as invalid:
        faults = {fault["type"] for fault in invalid.errors() if type(fault["input"]) is not float}
        return bool(faults & {"less_than_equal", "too_long"})
    return False


class Episode(Settings):
    name: str = ""
    start: Month
    end: Month

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"The end {self.end} precedes the start {self.start}. Swap them.")
        return self


class Need(NamedTuple):
    """Data that a study reads: the first of `datasets` that the workspace holds."""

    datasets: Sequence[str]
    vintage: str | None = None  # the newest by default
    every_vintage: bool = False
    optional: bool = False
    series: Sequence[str] | None = None  # all of them by default


class Study(Settings):
    # The first stage that reads a setting, where it is not `train`. In a path, * is any name.
    first_read: ClassVar[dict[str, Stage]] = {
        "episodes": "explain",
        "scheduled": "aggregate",
        **dict.fromkeys(("title", "description", "caveats", "briefing", "published"), "report"),
    }

    kind: str
    title: str = ""
    description: str = ""
    scheduled: bool = False  # whether `macrolens run` includes it when no study is named
    caveats: list[str] = []  # shown at the top of the report
    briefing: list[str] = []  # warning studies whose latest results the report opens with
    episodes: list[Episode] | None = None  # in place of the workspace's
    recessions: list[Episode] | None = None

    def read_by(self, stage: Stage, written: dict[str, Any] | None = None) -> dict[str, Any]:
        """The settings that a stage, or one before it, reads: of all, or of those `written`."""
        values = self.model_dump(mode="json") if written is None else deepcopy(written)
        for path, first in self.first_read.items():
            if STAGES.index(first) > STAGES.index(stage):
                _remove(values, path.split("."))
        return values

    def compares_vintages(self) -> bool:
        """Whether it measures revisions from earlier vintages of its first dataset."""
        return False

    def changes_as_of(self, month: str) -> list[str]:
        """The settings, as KEY=VALUE, that make it as of a past month; none if it cannot be."""
        return []

    def needs(self) -> list[Need]:
        raise NotImplementedError

    def target_series(self) -> list[tuple[str, str]]:
        """Each series that it forecasts, with each dataset that it may come from."""
        return []

    def files(self) -> list[str]:
        """Files of the workspace that the study reads, by relative path."""
        return []

    def modules(self) -> list[str]:
        """The user's own Python modules that the study names."""
        return []

    def model_names(self) -> list[str]:
        """The names that `--models` may choose from."""
        raise NotImplementedError

    def only(self, models: Sequence[str]) -> Self:
        """The study with just these models, and the benchmark that they are scored against."""
        raise NotImplementedError

    def check(self) -> None:
        """Raise InputError for faults that take the models' own code to find."""


def _remove(values: Any, path: list[str]) -> None:
    if not isinstance(values, dict):
        return
    for name in [each for each in values if path[0] in (each, "*")]:
        if path[1:]:
            _remove(values[name], path[1:])
        else:
            del values[name]
