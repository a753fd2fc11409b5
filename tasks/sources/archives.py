"""Taking files out of a publisher's zip archive."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from macrolens.tasks.sources.client import FetchError
from macrolens.tasks.sources.links import file_name

# All of FRED-MD's archives together unpack to about 0.25 GB.
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_MEMBERS = 2_000


@contextmanager
def opened(packed: Path, link: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(packed) as archive:
            sizes = [member.file_size for member in archive.infolist()]
            if len(sizes) > MAX_MEMBERS or sum(sizes) > MAX_UNPACKED_BYTES:
                raise FetchError(
                    f"{link} holds over {MAX_MEMBERS:,} files or {MAX_UNPACKED_BYTES / 1e9:g} GB."
                )
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise FetchError(f"{link} cannot be unpacked: {error}.") from None


def members(archive: zipfile.ZipFile) -> list[str]:
    # An archive made on a Mac has a hidden twin of each file.
    return [name for name in archive.namelist() if not Path(name).name.startswith(".")]


def extract(archive: zipfile.ZipFile, member: str, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    path = folder / file_name(member)
    with archive.open(member) as inside, path.open("wb") as outside:
        shutil.copyfileobj(inside, outside)
    return path


def unpack(packed: Path, link: str, pattern: str) -> list[Path]:
    """The files whose names match, in a folder beside the archive."""
    with opened(packed, link) as archive:
        names = sorted(name for name in members(archive) if re.search(pattern, Path(name).name))
        if not names:
            raise FetchError(f"{link} holds no file that matches '{pattern}'.")
        return [extract(archive, name, packed.with_name("unpacked")) for name in names]
