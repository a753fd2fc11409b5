"""What was downloaded from a source, and what was not."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from macrolens.models.errors import MacrolensError


@dataclass(frozen=True)
class File:
    """A file that is ready to be checked and stored."""

    name: str  # of the part of the source that it is
    path: Path
    source: str  # its address, or how it was derived
    page: str  # where to download it by hand
    vintage: str | None = None
    options: dict[str, Any] = field(default_factory=dict)  # for the reader
    past: bool = False  # an old vintage, which is not expected to be up to date


@dataclass(frozen=True)
class Failure:
    name: str
    reason: str
    page: str


@dataclass
class FetchResult:
    files: list[File] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def trying(self, name: str, page: str) -> Iterator[None]:
        """Note a failure of the block, so that the other parts still get their turn."""
        try:
            yield
        except MacrolensError as error:
            self.failures.append(Failure(name, str(error), page))
