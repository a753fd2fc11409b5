"""The fit cache and a fan-out, in the form in which a study's maths asks for work."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from macrolens.tasks.pipeline.fit_cache import FILES, Job, JobCache


class CachedJobs:
    def __init__(self, cache: JobCache, fan_out: Callable[[Sequence[Job]], object]) -> None:
        self.cache, self._fan_out = cache, fan_out
        self._keys: dict[int, tuple[Job, str]] = {}  # holding the job keeps its id from reuse
        self._checked: set[str] = set()

    def key(self, job: Job) -> str:
        if id(job) not in self._keys:
            self._keys[id(job)] = job, self.cache.key(job)
        return self._keys[id(job)][1]

    def run(self, jobs: Sequence[Job]) -> None:
        self._fan_out(jobs)
        self._checked.update(map(self.key, jobs))

    def has(self, job: Job) -> bool:
        if (key := self.key(job)) not in self._checked and self.cache.has(key):
            self._checked.add(key)
        return key in self._checked

    def read(self, job: Job, section: str) -> Any:
        return self.cache.read(self.key(job), section)

    def path(self, job: Job, name: str) -> Path | None:
        """Only a file that the job lists is covered by its signature."""
        path = self.cache.file(self.key(job), name)
        return path if path.is_file() and self.has(job) and name in self.read(job, FILES) else None

    def file(self, job: Job, name: str) -> Callable[[], bytes] | None:
        return _File(path) if (path := self.path(job, name)) else None


class _File:
    """Read only as it is sent to a worker, which may share no disk with this process."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __call__(self) -> bytes:
        return self.path.read_bytes()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (bytes, self())
