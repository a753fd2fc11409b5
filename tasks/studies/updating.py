"""Bringing the built-in studies into an existing params.yaml, and losing nothing of the user's."""

import json
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.resources import files
from itertools import count
from typing import Any

import yaml

from macrolens.models.errors import InputError
from macrolens.tasks.files import write_if_changed
from macrolens.tasks.pipeline import git
from macrolens.tasks.pipeline.code import digest
from macrolens.tasks.quickstart.params import encoding_of, with_study
from macrolens.tasks.studies import scaffold
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace, parse_yaml

_ANCHOR = re.compile(r"(?<![^\s\[{,])([&*][A-Za-z_]\w*)")


def update(workspace: Workspace) -> list[str]:
    """Gives a sentence for each change."""
    with workspace.lock():
        load_params(workspace)
        before = workspace.params_file.read_bytes()
        after, said = updated(before, scaffold.default_params().encode(), released())
        write_if_changed(workspace.params_file, after)
        git.update_rules(workspace)
    return said


def released() -> dict[str, list[dict[str, str]]]:
    """The `signatures` of each built-in study, in every release."""
    return json.loads(files("macrolens.tasks.studies").joinpath("released.json").read_bytes())


def signatures(params: bytes) -> dict[str, dict[str, str]]:
    """Hashes of each study's settings, and of its text with the comments."""
    return {
        name: {"settings": _hash(values), "text": _hash(_body(params, name))}
        for name, values in _studies(params).items()
    }


def updated(
    params: bytes, shipped: bytes, releases: dict[str, list[dict[str, str]]]
) -> tuple[bytes, list[str]]:
    wanted, said = _studies(shipped), []
    unedited = {
        name
        for name, own in signatures(params).items()
        for release in releases.get(name, ())
        if own["settings"] == release["settings"]
        and (own["text"] == release["text"] or "#" not in (_body(params, name) or "#"))
    }
    for name, values in wanted.items():
        held, body = _studies(params), _body(shipped, name)
        if name not in held:
            params = _added(params, name, body, values)
            said.append(f"Added the study {name}{_scheduling(values)}.")
        elif held[name] == values:
            pass
        elif name in unedited and (new := _replaced(params, name, body, values, unedited)):
            params = new
            said.append(f"Replaced {name}, which you had not edited, with its new version.")
        elif {each["settings"] for each in releases.get(name, ())} != {_hash(values)}:
            # The user's own stays the one that `macrolens run` runs.
            values = values | ({"scheduled": False} if "scheduled" in values else {})
            body = re.sub(r"(?m)^scheduled: true", "scheduled: false", body)
            if values not in held.values():
                others = (f"{name}_new{number if number > 1 else ''}" for number in count(1))
                other = next(each for each in others if each not in held)
                params = _added(params, other, body, values)
                said.append(
                    f"Kept {name}, since it has your edits or another study builds on it. "
                    f"Its new version is {other}, which is not scheduled."
                )
        unedited.discard(name)
    return params, said


def _scheduling(values: dict[str, Any]) -> str:
    return ", which is scheduled" if values.get("scheduled") else ""


def _added(params: bytes, name: str, body: str, values: dict[str, Any]) -> bytes:
    plain = with_study(params, name, _plain(values).splitlines())
    return _replaced(plain, name, body, values, set()) or plain


def _replaced(
    params: bytes, name: str, body: str, values: dict[str, Any], free: set[str]
) -> bytes | None:
    """None if that would change another setting, but for the `free` studies."""

    def kept(content: dict[str, Any]) -> dict[str, Any]:
        studies = {
            each: own for each, own in content["studies"].items() if each not in free - {name}
        }
        return content | {"studies": studies}

    if not (place := _place(params, name)):
        return None
    expected = kept(parse_yaml(params, "params.yaml"))
    expected["studies"][name] = values
    for text in _spellings(body, values):
        with suppress(InputError):
            if kept(parse_yaml(edited := place[1](text), "params.yaml")) == expected:
                return edited
    return None


def _spellings(body: str, values: dict[str, Any]) -> Iterator[str]:
    """A YAML anchor may be taken, or stand for something that the user has edited."""
    yield body
    yield _ANCHOR.sub(r"\1_new", body)
    yield _plain(values)


def _plain(values: dict[str, Any]) -> str:
    return yaml.dump(values, Dumper=_WithoutAnchors, sort_keys=False, allow_unicode=True)


class _WithoutAnchors(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _body(params: bytes, name: str) -> str:
    place = _place(params, name)
    return place[0] if place else ""


def _place(params: bytes, name: str) -> tuple[str, Callable[[str], bytes]] | None:
    """The lines below a study's name, unindented, and a function that puts others in their place.

    None if the study is not written as an indented block.
    """
    encoding = encoding_of(params)
    text = params.decode(encoding)
    newline, lines = "\r\n" if "\r\n" in text else "\n", re.split(r"(?<=\n)", text)
    root: Any = yaml.compose(params, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    studies = next((value for key, value in root.value if key.value == "studies"), None)
    key = next((key for key, _ in (studies.value if studies else ()) if key.value == name), None)
    if key is None or not re.fullmatch(r" +\S+: *(#.*)?\s*", lines[key.start_mark.line]):
        return None
    margin, first = " " * key.start_mark.column, key.start_mark.line + 1
    end = first
    for number, line in enumerate(lines[first:], first):
        if line.startswith(f"{margin} ") and line.strip():
            end = number + 1
        elif line.strip() and not line.lstrip().startswith("#"):
            break

    def put(body: str) -> bytes:
        new = textwrap.indent(body, f"{margin}  ").replace("\n", newline)
        return "".join([*lines[:first], new, *lines[end:]]).encode(encoding)

    return textwrap.dedent("".join(lines[first:end]).replace("\r\n", "\n")).rstrip() + "\n", put


def _studies(params: bytes) -> dict[str, Any]:
    return parse_yaml(params, "params.yaml").get("studies") or {}


def _hash(value: Any) -> str:
    return digest(json.dumps(value))[:16]
