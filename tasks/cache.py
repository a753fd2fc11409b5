"""Finished jobs on disk, keyed on their data, settings and code. Reading unpickles nothing."""

import io
import json
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from macrolens.tasks.code import digest, module_fingerprint
from macrolens.tasks.files import replacing

KEEP_DAYS = 30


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
        path = self._path(key)
        try:
            with zipfile.ZipFile(path) as archive:
                whole = archive.testzip() is None  # a power cut can leave holes in a file
        except (OSError, EOFError, zipfile.BadZipFile):
            return False
        path.touch()
        return whole

    def write(self, key: str, sections: Mapping[str, Any]) -> None:
        self.write_packed(key, pack(sections))

    def write_packed(self, key: str, packed: bytes) -> None:
        with replacing(self._path(key)) as partial:
            partial.write_bytes(packed)

    def read(self, key: str, section: str) -> Any:
        with zipfile.ZipFile(self._path(key)) as archive:
            data = memoryview(archive.read(f"{section}.bin"))
            return _decode(json.loads(archive.read(f"{section}.json")), data)

    def prune(self) -> None:
        """Forget what no run has used for a while, and what a killed run left half written."""
        for path in self.folder.glob("*"):
            if path.suffix == ".partial" or time.time() - path.stat().st_mtime > KEEP_DAYS * 86400:
                path.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.zip"


def pack(sections: Mapping[str, Any]) -> bytes:
    """A job's result as the cache stores it."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, value in sections.items():
            data = bytearray()
            archive.writestr(f"{name}.json", json.dumps(_encode(value, data)))
            archive.writestr(f"{name}.bin", data)
    return buffer.getvalue()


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
