"""The values that a model's settings may take, as types that pydantic checks."""

import re
from dataclasses import fields
from functools import cache
from typing import Annotated, Any, Literal, TypeAlias, get_args, get_origin

from pydantic import Field, TypeAdapter, ValidationError

from macrolens.models.errors import InputError, unknown
from macrolens.models.limits import (
    MOST,
    MOST_DRAWS,
    OptionalLayers,
)

Count: TypeAlias = Annotated[int, Field(ge=1, le=MOST)]
CountFromZero: TypeAlias = Annotated[int, Field(ge=0, le=MOST)]
CountFromTwo: TypeAlias = Annotated[int, Field(ge=2, le=MOST_DRAWS)]
Seed: TypeAlias = Annotated[int, Field(ge=0, lt=2**32)]
Positive: TypeAlias = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative: TypeAlias = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share: TypeAlias = Annotated[float, Field(gt=0, le=1)]
ShareBelowOne: TypeAlias = Annotated[float, Field(ge=0, lt=1)]
Layers: TypeAlias = Annotated[OptionalLayers, Field(min_length=1)]  # the width of each
# A list is of the values to tune among.
Positives: TypeAlias = Positive | Annotated[list[Positive], Field(min_length=1)]
# A count, a share of the features, or their square root.
PerSplit: TypeAlias = Annotated[int, Field(ge=1, strict=True)] | Share | Literal["sqrt"]


def check(model: Any) -> None:
    """Raise InputError for the first setting of a dataclass that is outside its type's range."""
    for name, adapter in _adapters(model.__class__).items():
        try:
            adapter.validate_python(getattr(model, name))
        except ValidationError as invalid:
            # Of the members of a union, the one of the value's own type has most to say.
            faults = sorted(invalid.errors(), key=_is_of_another_type)
            raise _explained(name, faults[0]) from None


@cache
def _adapters(kind: type) -> dict[str, TypeAdapter[Any]]:
    hints: dict[str, Any] = {each.name: each.type for each in fields(kind)}
    return {name: TypeAdapter(hint) for name, hint in hints.items() if _has_range(hint)}


def _has_range(hint: Any) -> bool:
    return get_origin(hint) in (Annotated, Literal) or any(map(_has_range, get_args(hint)))


def _is_of_another_type(fault: Any) -> bool:
    if fault["type"] == "literal_error":
        return not isinstance(fault["input"], str)
    return fault["type"].endswith(("_type", "_parsing"))


def _explained(name: str, fault: Any) -> InputError:
    if fault["type"] == "literal_error":
        return unknown(name, fault["input"], re.findall(r"'([^']*)'", fault["ctx"]["expected"]))
    if fault["type"] == "too_short":
        return InputError(f"{name} is an empty list. Give it one value or more.")
    advice = re.sub(r"greater than or equal to (\S+)", r"\1 or more", fault["msg"])
    return InputError(f"{name} is {fault['input']!r}. {advice.replace('Input', 'It', 1)}.")
