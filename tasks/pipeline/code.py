"""The version of the code, as a hash of its source and of the libraries that compute."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import macrolens
from macrolens.models.settings import Stage
from macrolens.tasks.pipeline.imports import folders, source_used

LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "lightgbm", "torch", "arch")
_SOURCES = {".py", ".sql", ".html", ".css", ".js", ".csv", ".json", ".yaml"}
_OF_RESULTS = ("summary", "record", "mlflow_runs")
# No table's figures depend on this code.
_AFTER_THE_TABLES = (
    "macrolens/",
    *(f"tasks/{name}/" for name in ("audit", "explaining", "export", "operations", "quickstart")),
    *(f"tasks/{name}/" for name in ("record", "report", "runtime", "sources", "tracking")),
    *(f"tasks/{kind}/{name}.py" for kind in ("forecast", "warning") for name in _OF_RESULTS),
)


def digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()


@cache
def libraries() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def _sources() -> dict[str, str]:
    """The hash of each source file, by its path in a checkout."""
    hashes = {}
    for name, folder in folders().items():
        paths = (
            [*folder.glob("*"), *folder.glob("cli/*")] if name == "macrolens" else folder.rglob("*")
        )
        for path in paths:
            if path.suffix in _SOURCES:
                place = path.relative_to(folder).as_posix()
                hashes[f"{name.rpartition('.')[2]}/{place}"] = _hash(path)
    return dict(sorted(hashes.items()))


@cache
def source_fingerprint() -> str:
    """The same for a checkout and for the wheel built from it."""
    return digest(_sources())


def stage_fingerprint(stage: Stage, aggregating: tuple[str, ...]) -> str:
    """A hash of all the source but what only later stages use. `aggregating` is the kind's own."""
    later = {"report": (), "aggregate": _AFTER_THE_TABLES}.get(
        stage, _AFTER_THE_TABLES + aggregating
    )
    used = {path: value for path, value in _sources().items() if not path.startswith(later)}
    return digest(used, libraries())


def describe() -> dict[str, object]:
    return {
        "version": macrolens.__version__,
        "fingerprint": source_fingerprint(),
        "libraries": libraries(),
    }


@cache
def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def module_fingerprint(modules: Iterable[str]) -> str:
    """A hash of these modules, or MODULE:NAMEs, and of all the source that they use."""
    return digest([_used_by(module) for module in sorted(set(modules))], libraries())


def _used_by(module: str) -> str:
    hashed = hashlib.sha256()
    for label, source in sorted(source_used(module).items()):
        hashed.update(b"\0".join([label.encode(), source, b""]))
    return hashed.hexdigest()
