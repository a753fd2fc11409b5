"""The version of the code, as a hash of its source and of the libraries that compute."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import macrolens
from macrolens.models.settings import Stage

LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "lightgbm", "torch", "arch")
PACKAGES = ("macrolens", "macrolens.flows", "macrolens.tasks", "macrolens.models")
_SOURCES = {".py", ".sql", ".html", ".css", ".js", ".csv", ".json", ".yaml"}
# No table's figures depend on this code.
_AFTER_THE_TABLES = (
    "macrolens/",
    *(f"tasks/{name}/" for name in ("audit", "explaining", "export", "operations", "quickstart")),
    *(f"tasks/{name}/" for name in ("record", "report", "runtime", "sources", "tracking")),
    *(f"tasks/{name}/summary.py" for name in ("forecast", "results", "warning")),
)
_IMPORT = re.compile(r"^\s*(?:from|import) (macrolens[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)


def digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()


@cache
def libraries() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def folders() -> dict[str, Path]:
    """Where each package's source is: side by side in a checkout, nested when installed."""
    return {name: Path(str(find_spec(name).origin)).parent for name in PACKAGES}  # type: ignore[union-attr]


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


def _file(module: str) -> Path | None:
    package = max(
        (each for each in PACKAGES if f"{module}.".startswith(f"{each}.")), key=len, default=None
    )
    if package is None:
        try:
            spec = find_spec(module)
        except (ImportError, ValueError):
            return None  # the fit will say that it cannot be imported
        return Path(spec.origin) if spec and spec.has_location and spec.origin else None
    base = folders()[package].joinpath(*module.removeprefix(package).split("."))
    return next(
        (each for each in (base / "__init__.py", base.with_suffix(".py")) if each.is_file()), None
    )


@cache
def _closure(module: str) -> frozenset[tuple[str, str]]:
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name in found or (path := _file(name)) is None:
            continue
        found[name] = _hash(path)
        for parent, names in _IMPORT.findall(path.read_text("utf-8", errors="replace")):
            waiting += [parent, *(f"{parent}.{each}" for each in re.findall(r"\w+", names))]
    return frozenset(found.items())


def module_fingerprint(modules: Iterable[str]) -> str:
    """A hash of these modules and of all of ours that they import, however indirectly."""
    return digest(sorted(set().union(*map(_closure, modules))), libraries())
