"""Merging two analysts' versions of the files that macrolens writes for DVC. Git runs this.

A study's stages come whole from the side that ran it, and from our side if both did. The other
side's forecast is not lost, since the record has it.
"""

import io
import re
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from macrolens.tasks.pipeline.commands import PREFIX

_CONFLICT = re.compile(
    rb"^<{7}[^\n]*\n(.*?)^(?:\|{7}.*?^)?={7}\r?\n(.*?)^>{7}[^\n]*\n?", re.MULTILINE | re.DOTALL
)


class Conflict(Exception):
    """Only the users can settle it."""


def sides(content: bytes) -> tuple[bytes, bytes]:
    """Our version and theirs, of a file in which git may have marked conflicts."""
    return _CONFLICT.sub(rb"\1", content), _CONFLICT.sub(rb"\2", content)


def merged(name: str, base: bytes, ours: bytes, theirs: bytes) -> bytes:
    from ruamel.yaml import YAML, YAMLError  # DVC's own reader, which also keeps comments

    if name.endswith(".json"):
        return ours
    yaml = YAML()
    yaml.preserve_quotes = True
    try:
        files = [yaml.load(content) or {} for content in (base, ours, theirs)]
        stages = [file.get("stages") or {} for file in files]
    except (YAMLError, AttributeError) as error:
        raise Conflict from error
    studies = {
        stage: stage.rpartition("-")[2]
        for side in stages
        for stage in side
        if str(side[stage].get("cmd")).startswith(PREFIX)
    }
    derived = name.endswith(".lock")
    _take_changes(stages, studies, lambda stage: derived or stage in studies)
    _take_changes(files, {}, lambda key: derived or key == "stages")
    files[1]["stages"] = stages[1]
    yaml.dump(files[1], written := io.BytesIO())
    return written.getvalue()


def _take_changes(
    versions: Sequence[dict[str, object]],
    groups: Mapping[str, str],
    ours_prevails: Callable[[str], bool],
) -> None:
    """Bring into ours each key, or group of keys, that only their side has changed."""
    base, ours, theirs = versions
    members: dict[str, list[str]] = {}
    for key in dict.fromkeys([*ours, *theirs]):
        members.setdefault(groups.get(key, key), []).append(key)
    for keys in members.values():
        before, here, there = (
            {key: side[key] for key in keys if key in side} for side in (base, ours, theirs)
        )
        if here == before:
            for key in here.keys() - there.keys():
                del ours[key]
            ours.update(there)
        elif there not in (before, here) and not ours_prevails(keys[0]):
            raise Conflict


def _drive(name: str, base: str, ours: str, theirs: str) -> int:
    try:
        content = merged(name, *(Path(path).read_bytes() for path in (base, ours, theirs)))
    except Conflict:
        return subprocess.run(["git", "merge-file", ours, base, theirs]).returncode
    Path(ours).write_bytes(content)
    return 0


if __name__ == "__main__":
    sys.exit(_drive(*sys.argv[1:]))
