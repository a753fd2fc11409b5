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


@dataclass(frozen=True)
class Stale:
    """A file that arrived whole, but in which every series stopped long ago."""

    name: str
    last_period: str

    @property
    def reason(self) -> str:
        return f"Nothing is newer than {self.last_period}. Has the source moved?"


@dataclass
class FetchResult:
    files: list[File] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stale: list[Stale] = field(default_factory=list)

    @contextmanager
    def trying(self, name: str, page: str) -> Iterator[None]:
        """Note a failure of the block, so that the other parts still get their turn."""
        try:
            yield
        except MacrolensError as error:
            self.failures.append(Failure(name, str(error), page))


@dataclass(frozen=True)
class SourceReport:
    """How the fetch of one source ended, once its files were checked and stored."""

    source: str
    datasets: tuple[str, ...]  # those that it feeds
    stored: int  # files
    unchanged: int
    failures: list[Failure]
    stale: list[Stale]
    notes: list[str]
    warnings: list[str]

    @property
    def ok(self) -> bool:
        return not self.failures
