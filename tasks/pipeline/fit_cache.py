"""Finished jobs on disk, keyed on the data, settings and code that each one uses.

A pickle can run any code, so each is signed with its user's secret and checked before it is loaded.
"""

import hashlib
import hmac
import io
import pickle
import time
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from macrolens.models.errors import MacrolensError
from macrolens.tasks.files import replacing, sha256
from macrolens.tasks.pipeline.code import digest, module_fingerprint
from macrolens.tasks.runtime.private import secret
from macrolens.tasks.runtime.workers import Workers

KEEP_DAYS = 30
SIGNATURE_BYTES = 32
_FROM_ODD_ZIPS = (KeyError, RuntimeError, ValueError)
FILES = "files"  # the section, of bytes by name, whose parts are kept as files of their own
FAILURES = "failures"  # the section that lists why some of a job's fits failed, if any did
Packed = dict[str, bytes]  # files by the end of their name; the zip lists the others, and is last


class Job(Protocol):
    @property
    def label(self) -> str: ...
    @property
    def cost(self) -> float: ...
    @property
    def modules(self) -> list[str]: ...
    @property
    def identity(self) -> str: ...
    def run(self) -> Mapping[str, Any]:
        """The result, in sections that can be read one at a time."""


class FitFailed(Exception):
    """Fails a job's Prefect task. Its result is kept all the same, and the study goes on."""

    def __init__(self, reasons: list[str], packed: Packed | None = None) -> None:
        super().__init__(reasons, packed)
        self.reasons, self.packed = reasons, packed

    def __str__(self) -> str:
        return "; ".join(dict.fromkeys(self.reasons))[:1000]

    __repr__ = __str__


class JobCache:
    def __init__(self, folder: Path) -> None:
        self.folder, self._secret = folder, secret()

    def key(self, job: Job) -> str:
        """Each user has other keys, so that two who share a folder replace none of each other's."""
        inputs = digest(job.identity, module_fingerprint([*job.modules, f"{__name__}:pack"]))
        return hmac.digest(self._secret, inputs.encode(), "sha256").hex()[:32]

    def has(self, key: str) -> bool:
        try:
            with zipfile.ZipFile(self.file(key)) as archive:
                for section in archive.namelist():  # a power cut too can alter a file
                    self._verified(key, archive, section)
            sums = self.read(key, FILES)
            if any(sha256(self.file(key, name)) != value for name, value in sums.items()):
                return False
        except (OSError, EOFError, zipfile.BadZipFile, MacrolensError, *_FROM_ODD_ZIPS):
            return False
        for name in (*sums, "zip"):
            self.file(key, name).touch()
        return True

    def fill(self, key: str, job: Job, workers: Workers) -> list[str]:
        """Run a job and keep its result. Gives its failures."""
        packed = workers.call(partial(self._run, key, job), job.label)
        self.write(key, packed)
        return failures(packed)

    def _run(self, key: str, job: Job) -> Packed:
        """In a worker. A fitted network is over 100 MB, so it is not sent to the parent."""
        packed = pack(job.run())
        rest = {"zip": packed.pop("zip")}
        self.write(key, packed)
        return rest

    def write(self, key: str, packed: Packed) -> None:
        for name, content in packed.items():
            with replacing(self.file(key, name)) as path:
                if name == "zip":
                    self._sign(key, content, path)
                elif not self._link(path, name, content):
                    path.write_bytes(content)

    def _sign(self, key: str, zipped: bytes, path: Path) -> None:
        """Here and not in `pack`, since a Dask worker is not told the secret."""
        with zipfile.ZipFile(io.BytesIO(zipped)) as plain, zipfile.ZipFile(path, "w") as signed:
            for section in plain.namelist():
                pickled = plain.read(section)
                signed.writestr(section, self._signature(key, plain, section, pickled) + pickled)

    def _signature(
        self, key: str, archive: zipfile.ZipFile, section: str, pickled: bytes | memoryview
    ) -> bytes:
        signer = hmac.new(self._secret, repr((key, archive.namelist(), section)).encode(), "sha256")
        signer.update(pickled)
        return signer.digest()

    def _verified(self, key: str, archive: zipfile.ZipFile, section: str) -> memoryview:
        if archive.getinfo(section).compress_type == zipfile.ZIP_STORED:  # or it could be a bomb
            content = memoryview(archive.read(section))
            signature, pickled = content[:SIGNATURE_BYTES], content[SIGNATURE_BYTES:]
            if hmac.compare_digest(signature, self._signature(key, archive, section, pickled)):
                return pickled
        raise MacrolensError(f"{self.file(key)} was altered, and is not loaded. Run again.")

    def _link(self, path: Path, name: str, content: bytes) -> bool:
        """A job that gains a month makes its earlier models again. They take their room once."""
        for held in self.folder.glob(f"*.{name}"):
            with suppress(OSError):  # some disks allow no links
                if held.stat().st_size == len(content) and held.read_bytes() == content:
                    path.hardlink_to(held)
                    path.touch()  # so that it counts as used
                    return True
        return False

    def read(self, key: str, section: str) -> Any:
        with zipfile.ZipFile(self.file(key)) as archive:
            return pickle.loads(self._verified(key, archive, section))

    def prune(self) -> None:
        """Forget what no run has used for a while, and what a killed run left half written."""
        for path in self.folder.glob("*"):
            if path.suffix == ".partial" or time.time() - path.stat().st_mtime > KEEP_DAYS * 86400:
                path.unlink()

    def file(self, key: str, name: str = "zip") -> Path:
        return self.folder / f"{key}.{name}"


def pack(sections: Mapping[str, Any]) -> Packed:
    """A job's result as the cache stores it."""
    buffer, files = io.BytesIO(), sections.get(FILES, {})
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, value in {**sections, FILES: sums}.items():
            archive.writestr(name, pickle.dumps(value, protocol=5))
    return files | {"zip": buffer.getvalue()}


def failures(packed: Packed) -> list[str]:
    with zipfile.ZipFile(io.BytesIO(packed["zip"])) as archive:
        return pickle.loads(archive.read(FAILURES)) if FAILURES in archive.namelist() else []
