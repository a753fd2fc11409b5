"""Working through many files in batches, on several cores where that pays."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from macrolens.tasks.runtime.workers import Workers, cores
from macrolens.tasks.workspace import Workspace


class HasPath(Protocol):
    @property
    def path(self) -> Path: ...


File = TypeVar("File", bound=HasPath)
Result = TypeVar("Result")

_FILES, _BYTES = 32, 32_000_000  # the most in a batch, which is held in memory
_BATCHES_PER_WORKER = 2  # a worker takes as long to start as one batch does


def in_batches(
    workspace: Workspace,
    function: Callable[[Workspace, Sequence[File]], list[Result]],
    files: Sequence[File],
) -> Iterator[Result]:
    """The results of `function` on each batch of `files`, in order."""
    calls = [partial(function, workspace, batch) for batch in _batches(files)]
    count = len(calls) // _BATCHES_PER_WORKER
    if count < 2 or (count := min(count, cores())) < 2:
        for call in calls:
            yield from call()
        return
    # This process takes its turn too, which spares one worker's start and its memory.
    workers = Workers(count - 1, workspace.logs / "workers.log")
    with ThreadPoolExecutor(count - 1) as threads, closing(workers):
        sent = [call for turn, call in enumerate(calls) if turn % count]
        returned = threads.map(partial(workers.call, label="a batch of files"), sent)
        for turn, call in enumerate(calls):
            yield from next(returned) if turn % count else call()
        workers.close(kill=False)  # so that they release what Great Expectations' libraries hold


def _batches(files: Sequence[File]) -> list[list[File]]:
    batches: list[list[File]] = []
    total = 0
    for file in files:
        size = path.stat().st_size if (path := Path(file.path)).is_file() else 0
        if not batches or len(batches[-1]) == _FILES or total + size > _BYTES:
            batches.append([])
            total = 0
        batches[-1].append(file)
        total += size
    return batches
