"""The source that some modules use, found by reading their imports and never by running them.

In macrolens a name leads only to the statements that define it, so a fit that uses one class of a
module does not depend on the rest. A user's code may do anything, so its modules count whole.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec, resolve_name
from pathlib import Path

OURS = "macrolens"
PACKAGES = (OURS, "macrolens.flows", "macrolens.tasks", "macrolens.models")
# Their versions are part of every key.
_KNOWN = {"numpy", "scipy", "pandas", "sklearn", "lightgbm", "torch", "arch"}

Use = tuple[str, str | None]  # a module, and one of its names or None for all


@cache
def folders() -> dict[str, Path]:
    """Where each package's source is: side by side in a checkout, nested when installed."""
    return {name: Path(str(find_spec(name).origin)).parent for name in PACKAGES}  # type: ignore[union-attr]


def source_used(root: str) -> dict[str, bytes]:
    """By a label for each piece. `root` is MODULE, which counts whole, or MODULE:NAME."""
    module, _, name = root.partition(":")
    return _our_source(module, name or None) if _top(module) == OURS else _their_source(module)


@cache
def _our_source(root: str, name: str | None) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    if name is None and (path := _file(root)):
        found[root] = path.read_bytes()
    seen: set[Use] = set()
    waiting: list[Use] = [(root, name)]
    while waiting:
        if (use := waiting.pop()) in seen or not (module := _our_module(use[0])):
            continue
        seen.add(use)
        text, uses = module.follow(use[1])
        if text:
            found[f"{use[0]}:{use[1]}"] = text
        waiting += uses
    return found


class _Module:
    """One of ours, as the top-level statements behind each of its names."""

    EFFECTS = ""  # stands for the statements that define no name, but run on import

    def __init__(self, name: str, path: Path) -> None:
        source = path.read_bytes()
        self.name, self.lines = name, source.splitlines()
        self.imported: dict[str, Use] = {}
        self.defined: dict[str, list[ast.stmt]] = defaultdict(list)
        for statement in ast.parse(source).body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                self.imported |= dict(_bindings(statement, ""))
            elif not _is_inert(statement):
                for each in _names_defined(statement) or [self.EFFECTS]:
                    self.defined[each].append(statement)

    def follow(self, name: str | None) -> tuple[bytes, list[Use]]:
        """A name's source, and what that uses in turn."""
        if name is None:
            return b"", [(self.name, each) for each in (*self.defined, *self.imported)]
        uses: list[Use] = [(self.name, self.EFFECTS)]
        if name in self.imported:
            uses.append(self.imported[name])
        elif name and name not in self.defined:
            uses.append((f"{self.name}.{name}", None))
        lines = [repr(self.imported[name]).encode()] if name in self.imported else []
        for statement in self.defined.get(name, ()):
            first = min(
                each.lineno for each in [statement, *getattr(statement, "decorator_list", ())]
            )
            lines += self.lines[first - 1 : statement.end_lineno]
            uses += self._uses(statement)
        return b"\n".join(lines), uses

    def _uses(self, node: ast.AST) -> Iterator[Use]:
        match node:
            case ast.Import() | ast.ImportFrom():
                yield from (use for _, use in _bindings(node, ""))
            case ast.Attribute(ast.Name(name), attribute) if module := self._module_named(name):
                yield module, attribute
            case ast.Name(name) if name in self.defined or name in self.imported:
                yield self.name, name
            case _:
                for child in ast.iter_child_nodes(node):
                    yield from self._uses(child)

    def _module_named(self, name: str) -> str | None:
        dotted = ".".join(filter(None, self.imported.get(name, ())))
        return dotted if _our_module(dotted) else None


@cache
def _our_module(name: str) -> _Module | None:
    path = _file(name) if _top(name) == OURS else None
    return _Module(name, path) if path else None


def _is_inert(statement: ast.stmt) -> bool:
    match statement:
        case ast.Expr(ast.Constant()) | ast.If(ast.Name("TYPE_CHECKING"), orelse=[]):
            return True
    return False


def _names_defined(statement: ast.stmt) -> list[str]:
    """None for a statement that may act on other names, such as a call or a registration."""
    match statement:
        case ast.FunctionDef() | ast.ClassDef():
            registers = any("register" in ast.unparse(each) for each in statement.decorator_list)
            return [statement.name, *[_Module.EFFECTS] * registers]
        case ast.Assign(targets):
            return [each.id for target in targets for each in _names_in(target)]
        case ast.AnnAssign(target) | ast.AugAssign(target):
            return [each.id for each in _names_in(target)]
    return []


def _names_in(node: ast.AST) -> list[ast.Name]:
    return [each for each in ast.walk(node) if isinstance(each, ast.Name)]


def _bindings(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[tuple[str, Use]]:
    for alias in node.names:
        if isinstance(node, ast.Import):
            yield alias.asname or _top(alias.name), (alias.name, None)
            continue
        with suppress(ImportError):  # a relative import from outside a package
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield alias.asname or alias.name, (module, None if alias.name == "*" else alias.name)


def _their_source(root: str) -> dict[str, bytes]:
    """Never cached, since a notebook may edit its estimator between two calls."""
    found: dict[str, bytes] = {}
    seen, waiting = set[str](), [root]
    while waiting:
        name = waiting.pop()
        if name in seen or _top(name) in _KNOWN | sys.stdlib_module_names:
            continue
        seen.add(name)
        if (path := _file(name)) is None:  # if it should exist, the fit will say so
            continue
        if _top(name) != _top(root) and (installed := _library_version(_top(name), path)):
            found[_top(name)] = installed.encode()
            continue
        found[name] = path.read_bytes()
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        if package != name and (opening := _file(package)):
            found[package] = opening.read_bytes()
        for module, attribute in _imports(found[name], package) if path.suffix == ".py" else ():
            if _top(module) == OURS:
                found |= _our_source(module, attribute)
            else:
                waiting += [module, *([f"{module}.{attribute}"] if attribute else [])]
    return found


@lru_cache(1000)
def _imports(source: bytes, package: str) -> list[Use]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return []
    found = (node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom))
    return [use for node in found for _, use in _bindings(node, package)]


def _library_version(top: str, path: Path) -> str | None:
    """For a module that was installed from a package, and so is not edited in place."""
    if {"site-packages", "dist-packages"}.isdisjoint(path.parts):
        return None
    try:
        return version(top)
    except PackageNotFoundError:  # its package has another name, so its source is read
        return None


def _top(module: str) -> str:
    return module.partition(".")[0]


def _file(module: str) -> Path | None:
    """Unlike `find_spec` of a dotted name, this imports none of the user's packages."""
    if _top(module) == OURS:
        package = max((each for each in PACKAGES if f"{module}.".startswith(f"{each}.")), key=len)
        homes = [folders()[package]]
    else:
        package = _top(module)
        try:
            spec = find_spec(package)
        except (ImportError, ValueError):
            return None
        if spec and module == package and spec.has_location and spec.origin:
            return Path(spec.origin)
        homes = [Path(each) for each in (spec and spec.submodule_search_locations) or ()]
    bases = [home.joinpath(*module.removeprefix(package).split(".")) for home in homes]
    paths = (each for base in bases for each in (base / "__init__.py", base.with_suffix(".py")))
    return next((each for each in paths if each.is_file()), None)
