"""How a study's maths asks for work to be done, and for what earlier stages have stored."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

import pandas as pd

from macrolens.models.errors import MacrolensError

Tables = Iterator[tuple[str, pd.DataFrame]]  # a name may come again, with more rows
MACHINE_FAULTS = (MemoryError, OSError, ImportError)  # never to be cached as a model's failure

Result = TypeVar("Result")


class Defer(Protocol):
    """Starts a function elsewhere, if a core is free. Calling what it gives waits for the result.

    The function must be one that pickles.
    """

    def __call__(self, function: Callable[[], Result], label: str) -> Callable[[], Result]: ...


def at_once(function: Callable[[], Result], label: str) -> Callable[[], Result]:
    """The `Defer` of a single core."""
    result = function()
    return lambda: result


class JobStore(Protocol):
    """Runs jobs, and holds their results."""

    def run(self, jobs: Sequence[Any]) -> None: ...
    def has(self, job: Any) -> bool: ...
    def read(self, job: Any, section: str) -> Any: ...

    def file(self, job: Any, name: str) -> Callable[[], bytes] | None:
        """A reader of one of a finished job's files, if it kept one of that name."""


class StoredTables(Protocol):
    def rows(self, name: str, /, **equals: Any) -> pd.DataFrame:
        """The rows whose columns equal these values; empty where there is no such table."""


def reason(error: Exception) -> str:
    """Why a fit failed, as the table `failures` words it."""
    return str(error) if isinstance(error, MacrolensError) else f"{type(error).__name__}: {error}"
