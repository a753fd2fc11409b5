"""Adding a study to params.yaml, with every byte of the user's own text left as it is."""

import codecs
import re
from collections.abc import Sequence

import yaml

from macrolens.models.errors import InputError
from macrolens.tasks.workspace import parse_yaml

_MARKED = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def encoding_of(params: bytes) -> str:
    return _MARKED.get(params[:2], "utf-8")


def with_study(params: bytes, name: str, body: Sequence[str]) -> bytes:
    """The file with a last study, whose settings are the unindented lines `body`."""
    before, settings = parse_yaml(params, "params.yaml"), parse_yaml("\n".join(body), name)
    studies = before.get("studies") or {}
    if studies.get(name) == settings:
        return params
    if name.casefold() in map(str.casefold, studies):
        raise InputError(
            f"params.yaml already has a study '{name}'. Choose another name with --name, or give "
            "that study newer data with `macrolens import`."
        )
    encoding = encoding_of(params)
    text = params.decode(encoding)
    newline = "\r\n" if "\r\n" in text else "\n"
    head, tail, margin = _around_end_of_studies(text)
    lines = [] if head.endswith("\n") else [""]
    lines += [""] if "studies" in before else ["", "studies:"]
    lines += [f"{margin}{name}:", *(f"{margin}  {line}" for line in body), ""]
    edited = (head + newline.join(lines) + tail).encode(encoding)
    try:
        sound = parse_yaml(edited, "") == before | {"studies": studies | {name: settings}}
    except InputError:
        sound = False
    if not sound:
        raise InputError(
            "The study cannot be added to params.yaml as it is laid out. Write `studies:` on a "
            "line of its own, with each study indented below it."
        )
    return edited


def _around_end_of_studies(text: str) -> tuple[str, str, str]:
    """The text before and after the place for one more study, and the studies' indentation."""
    lines = re.split(r"(?<=\n)", text)
    root = yaml.compose(text, yaml.SafeLoader)
    pairs = root.value if root else []
    names = [key.value for key, _ in pairs]
    end, margin = len(lines), "  "
    if "studies" in names:
        place = names.index("studies")
        if isinstance(node := pairs[place][1], yaml.MappingNode) and node.value:
            margin = " " * node.value[0][0].start_mark.column
        if place + 1 < len(pairs):
            end = pairs[place + 1][0].start_mark.line
            while lines[end - 1].startswith("#") or not lines[end - 1].strip():
                end -= 1  # these comments belong to the next setting
    return "".join(lines[:end]), "".join(lines[end:]), margin
