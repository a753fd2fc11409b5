"""Results that several estimators need from one information set are worked out once."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from macrolens.models.data.information import InformationSet

Function = TypeVar("Function", bound=Callable[..., Any])


def per_information(function: Function) -> Function:
    """Keep a function's results for as long as its first argument lives. Do not change them."""
    kept: WeakKeyDictionary[InformationSet, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(information: InformationSet, *arguments: Hashable) -> Any:
        results = kept.setdefault(information, {})
        if arguments not in results:
            results[arguments] = function(information, *arguments)
        return results[arguments]

    return cast(Function, remembered)
