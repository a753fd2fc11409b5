"""Writing files so that a kill or a full disk never leaves half of one."""

import hashlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# Seconds between attempts at a rename: about ten in all.
RENAME_WAITS = (0.01, 0.05, 0.2, 0.5, 1, 2, 3, 3)


def rename(source: Path, target: Path) -> Path:
    """Move a file or folder to `target` in one step, replacing a file that is there.

    Windows refuses while a virus scanner or a reader has either open, so this tries again. If it
    still fails, it raises PermissionError and both are as they were.
    """
    for wait in RENAME_WAITS:
        with suppress(PermissionError):
            return source.replace(target)
        time.sleep(wait)
    try:
        return source.replace(target)
    except PermissionError as error:
        raise PermissionError(
            f"{source} cannot be renamed to {target} ({error.strerror}). Close any program that "
            "has either open, check that you may write there, and try again."
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` when the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
        rename(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        write_bytes(path, content)


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def copy(source: Path, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return shutil.copyfile(source, path)


def copy_files(source: Path, folder: Path) -> None:
    """Without their modes, so that the copy of a read-only folder can be written to."""
    for path in filter(Path.is_file, source.rglob("*")):
        copy(path, folder / path.relative_to(source))


def is_whole_parquet(path: Path) -> bool:
    """A file that was cut short lacks its closing mark."""
    with suppress(OSError), path.open("rb") as file:
        file.seek(-8, os.SEEK_END)
        return file.read()[4:] == b"PAR1"
    return False


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
