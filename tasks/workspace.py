"""A workspace: the folder that holds a team's settings, data and results."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from filelock import BaseFileLock, FileLock, Timeout

from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks.files import copy_files

FORMAT = 1


@dataclass(frozen=True)
class Workspace:
    root: Path
    stand_in: Path | None = field(default=None, compare=False)  # `state`, if root is read-only

    @classmethod
    def open(cls, folder: Path | str) -> "Workspace":
        workspace = cls(Path(folder).expanduser().resolve())
        if not workspace.params_file.is_file():
            raise _not_a_workspace(workspace.root)
        version = workspace.params().get("format")
        if not isinstance(version, int) or version < 1:
            raise InputError(f"{workspace.params_file} must hold the line `format: {FORMAT}`.")
        if version > FORMAT:
            raise InputError(
                f"This workspace has format {version}, and this macrolens reads formats up to "
                f"{FORMAT}. Upgrade macrolens. Nothing was changed."
            )
        places = filter(Path.exists, (workspace.root, workspace.notes))
        if all(os.access(place, os.W_OK) for place in places):
            return workspace
        return cls(workspace.root, _stand_in(workspace.notes))

    @property
    def params_file(self) -> Path:
        return self.root / "params.yaml"

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def expectations(self) -> Path:
        return self.root / "expectations"

    @property
    def results(self) -> Path:
        return self.root / "results"

    @property
    def record(self) -> Path:
        return self.root / "record"

    @property
    def mlflow(self) -> Path:
        return self.root / "mlflow"

    @property
    def warehouse(self) -> Path:
        return (self.stand_in or self.root) / "warehouse.duckdb"

    @property
    def notes(self) -> Path:
        """What has been done in this copy. Deleting this folder loses nothing but time."""
        return self.root / ".macrolens"

    @property
    def state(self) -> Path:
        """Caches and logs: with the notes, or in a temporary folder for a read-only copy."""
        return self.stand_in or self.notes

    @property
    def logs(self) -> Path:
        return self.state / "logs"

    @property
    def is_read_only(self) -> bool:
        return self.stand_in is not None

    def pages(self, name: str) -> Path:
        """The folder for some pages. For a read-only copy it is a new one, which stays."""
        return Path(tempfile.mkdtemp(prefix=f"{name}-")) if self.is_read_only else self.root / name

    def params(self) -> dict[str, Any]:
        return read_yaml(self.params_file)

    def require_writable(self, advice: str = "Copy it to a folder of your own first.") -> None:
        if self.is_read_only:
            raise MacrolensError(
                f"{self.root} is read-only, and this command writes there. {advice}"
            )

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Keep other commands from writing here. The lock ends with its process, and nests."""
        self.require_writable()
        self.state.mkdir(exist_ok=True)
        lock = _lock(self.state / "lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise MacrolensError(
                f"Another macrolens command is working in {self.root}. Try again when it has ended."
            ) from None
        try:
            yield
        finally:
            lock.release()


def _not_a_workspace(root: Path) -> InputError:
    cause = "it has no params.yaml" if root.exists() else "there is no such folder"
    near = [*root.parents, *sorted(root.glob("*"))]
    if not root.exists():
        beside = [each.name for each in root.parent.glob("*")]
        near[:0] = [root.with_name(name) for name in get_close_matches(root.name, beside)]
    advice = "Make one with `macrolens init DIR`, or name one with --workspace."
    # Unlike Path.is_file, this passes over a folder that may not be read.
    if found := next((each for each in near if os.path.isfile(each / "params.yaml")), None):  # noqa: PTH113
        advice = f"There is one in {found}: go there, or name it with --workspace."
    return InputError(f"{root} is not a workspace: {cause}. {advice}")


@cache
def _stand_in(notes: Path) -> Path:
    """It lasts as long as this process, and starts with the data that were parsed already."""
    folder = Path(tempfile.mkdtemp(prefix="macrolens-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with suppress(OSError):
        copy_files(notes / "parsed", folder / "parsed")
    return folder


@cache
def _lock(path: Path) -> BaseFileLock:
    return FileLock(path, thread_local=False)


def parse_yaml(text: str | bytes, source: object) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"{source} is not valid YAML: {' '.join(str(error).split())}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """A settings file as a mapping, in whichever Unicode encoding an editor saved it."""
    content = parse_yaml(path.read_bytes(), path)
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold `name: value` settings.")
    return content


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Refuses a repeated key, which plain YAML settles silently in favour of the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise yaml.YAMLError(f"'{key.value}' is set again on line {line}. Keep one.")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# Read as DVC does, by YAML 1.2: NO is Norway, not false. Dates stay text.
_Loader.yaml_implicit_resolvers = {
    first: [
        (tag, pattern)
        for tag, pattern in resolvers
        if not tag.endswith("timestamp") and not (tag.endswith("bool") and first not in "tTfF")
    ]
    for first, resolvers in _Loader.yaml_implicit_resolvers.items()
}
