"""The hash by which DVC knows a folder, worked out without starting DVC."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path


def file_hashes(folder: Path) -> dict[str, str]:
    """By relative path."""
    hashes = {}
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb") as file:
            md5 = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))
        hashes[path.relative_to(folder).as_posix()] = md5.hexdigest()
    return hashes


def folder_hash(files: Mapping[str, str]) -> str:
    listing = json.dumps([{"md5": files[path], "relpath": path} for path in sorted(files)])
    return f"{hashlib.md5(listing.encode(), usedforsecurity=False).hexdigest()}.dir"
