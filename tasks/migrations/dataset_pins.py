"""Up to release 0.2.0, data.dvc pinned each dataset whole, under one hash that cannot be merged."""

from pathlib import Path

from macrolens.tasks.pipeline.hashes import file_hashes, folder_hash
from macrolens.tasks.store.snapshots import MANIFEST


def is_whole_dataset(root: Path, path: str) -> bool:
    """Whether a pin is of that kind. The sample is one snapshot, so its pin never was."""
    return path.count("/") == 1 and path != "data/sample" and not (root / path / MANIFEST).exists()


def is_present(dataset: Path, md5: str) -> bool:
    """Whether the folder holds all that such a pin lists, whatever has been stored in it since."""
    hashes = file_hashes(dataset)
    for newest in sorted(dataset.glob("*"), key=lambda path: -path.stat().st_mtime_ns):
        if folder_hash(hashes) == md5:
            return True
        hashes = {path: hashes[path] for path in hashes if path.split("/")[0] != newest.name}
    return False
