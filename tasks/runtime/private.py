"""What belongs to the user and to no workspace, since a workspace may come from anyone."""

import atexit
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_state_path

_SECRET_BYTES = 32


@cache
def secret() -> bytes:
    """It lasts as long as the user's home, or without one as the temporary folder."""
    path = _first_private(_in_home, _in_temporary) / "secret"
    with FileLock(path.with_suffix(".lock")):
        if not path.is_file() or path.stat().st_size != _SECRET_BYTES:
            path.write_bytes(secrets.token_bytes(_SECRET_BYTES))
        return path.read_bytes()


@cache
def local_folder() -> Path:
    """For databases, which a home on a network would not suit."""
    return _first_private(_in_temporary, _in_home)


def _in_home() -> Path:
    return user_state_path("macrolens", appauthor=False)


def _in_temporary() -> Path:
    return Path(tempfile.gettempdir(), f"macrolens-{_user()}")


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0  # which Windows gives as every file's owner


def _first_private(*places: Callable[[], Path]) -> Path:
    """The first folder that this user alone can write to, or else one for this process."""
    for place in places:
        with suppress(OSError, RuntimeError):  # Python raises the second where there is no home
            if (folder := place()).is_absolute():
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                state = folder.lstat()
                is_closed = os.name == "nt" or not state.st_mode & 0o077
                if state.st_uid == _user() and is_closed and os.access(folder, os.W_OK):
                    return folder
    folder = Path(tempfile.mkdtemp(prefix="macrolens-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
