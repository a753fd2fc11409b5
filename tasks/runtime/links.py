"""Handing a user an address that holds a token, unseen by the machine's other users."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def private_link(address: str, parent: Path | None = None) -> Iterator[str]:
    """A page that leads to `address` and that only this user can read, for a log or a command."""
    with TemporaryDirectory(prefix="link-", dir=parent, ignore_cleanup_errors=True) as folder:
        page = Path(folder, "open.html").absolute()
        page.touch(0o600)
        page.write_text(f'<meta http-equiv="refresh" content="0;url={escape(address)}">', "utf-8")
        yield page.as_uri()


def keep_output_private() -> None:
    """Where the output is sent to a file, take it from all but its owner."""
    with suppress(OSError):  # it has no descriptor, or is not this user's to change
        output = sys.stdout.fileno()
        if sys.platform != "win32" and stat.S_ISREG(os.fstat(output).st_mode):
            os.fchmod(output, 0o600)
