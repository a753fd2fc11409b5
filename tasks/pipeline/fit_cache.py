"""Finished jobs on disk, keyed on their data, settings and code. Reading unpickles nothing."""

import io
import json
import time
import zipfile
import zlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from macrolens.tasks.files import replacing
from macrolens.tasks.pipeline.code import digest, module_fingerprint
from macrolens.tasks.runtime.workers import Workers

KEEP_DAYS = 30
FILES = "files"  # the section, of bytes by name, whose parts are kept as files of their own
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
        """Sections, each any nesting of dicts, lists, JSON values, arrays, frames and bytes."""


class JobCache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def key(self, job: Job) -> str:
        return digest(job.identity, module_fingerprint([*job.modules, __name__]))[:32]

    def has(self, key: str) -> bool:
        try:
            with zipfile.ZipFile(self.file(key)) as archive:
                if archive.testzip():  # a power cut can leave holes in a file
                    return False
            sums = self.read(key, FILES)
            if any(_checksum(self.file(key, name)) != value for name, value in sums.items()):
                return False
        except (OSError, EOFError, zipfile.BadZipFile):
            return False
        for name in (*sums, "zip"):
            self.file(key, name).touch()
        return True

    def fill(self, key: str, job: Job, workers: Workers) -> None:
        self.write(key, workers.call(partial(self._run, key, job), job.label))

    def _run(self, key: str, job: Job) -> Packed:
        """In a worker. A fitted network is over 100 MB, so it is not sent to the parent."""
        packed = pack(job.run())
        rest = {"zip": packed.pop("zip")}
        self.write(key, packed)
        return rest

    def write(self, key: str, packed: Packed) -> None:
        for name, content in packed.items():
            with replacing(self.file(key, name)) as path:
                path.write_bytes(content)

    def read(self, key: str, section: str) -> Any:
        with zipfile.ZipFile(self.file(key)) as archive:
            data = memoryview(archive.read(f"{section}.bin"))
            return _decode(json.loads(archive.read(f"{section}.json")), data)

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
    sums = {name: zlib.crc32(content) for name, content in files.items()}
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, value in {**sections, FILES: sums}.items():
            data = bytearray()
            archive.writestr(f"{name}.json", json.dumps(_encode(value, data)))
            archive.writestr(f"{name}.bin", data)
    return files | {"zip": buffer.getvalue()}


def _checksum(path: Path) -> int:
    value = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            value = zlib.crc32(block, value)
    return value


def _encode(value: Any, data: bytearray) -> Any:
    """A JSON tree, in which a dict is a tagged node. Bulk bytes are appended to `data`."""
    if isinstance(value, pd.DataFrame):
        floats = all(dtype == np.float64 for dtype in value.dtypes)
        columns = (
            value.to_numpy(float).T if floats else [each.to_numpy() for _, each in value.items()]
        )
        return {"frame": _encode([columns, value.index.to_numpy(), list(value.columns)], data)}
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return {"objects": _encode(value.tolist(), data)}
        return {"array": [_encode(value.tobytes(), data), value.dtype.str, value.shape]}
    if isinstance(value, bytes):
        data += value
        return {"bytes": [len(data) - len(value), len(data)]}
    if isinstance(value, Mapping):
        return {"dict": [_encode(list(pair), data) for pair in value.items()]}
    if isinstance(value, list | tuple):
        return [_encode(each, data) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(node: Any, data: memoryview) -> Any:
    if isinstance(node, list):
        return [_decode(each, data) for each in node]
    if not isinstance(node, dict):
        return node
    [(tag, content)] = node.items()
    if tag == "bytes":
        return bytes(data[content[0] : content[1]])
    content = _decode(content, data)
    if tag == "array":
        return np.frombuffer(content[0], content[1]).reshape(content[2])
    if tag == "objects":
        return np.array(content, dtype=object)
    if tag == "frame":
        columns, index, names = content
        if isinstance(columns, np.ndarray):
            return pd.DataFrame(columns.T, index, names)
        return pd.DataFrame(dict(zip(names, columns, strict=True)), index)
    return dict(content)
