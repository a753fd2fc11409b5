"""dvc.yaml and data.dvc: they describe how the present results were made, and follow each run."""

import shlex
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

import yaml

from macrolens.models.errors import InputError
from macrolens.tasks.files import read_json, write_json, write_text
from macrolens.tasks.pipeline import code
from macrolens.tasks.pipeline.stamps import metrics_file
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.choice import Choice, resolve
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace, read_yaml

VERIFY = "verify"
VERIFIED = "results/verified.txt"  # every study's stage depends on it, so verification comes first
CODE = "code.json"
_COMMAND = "macrolens stage"
_HEADER = (
    "# Written by macrolens, to repeat the runs behind results/. Stages of your own are kept.\n"
)


def note_code(workspace: Workspace) -> None:
    """An installed macrolens lies outside the workspace, so stages depend on a note of it."""
    path = workspace.root / CODE
    if not _is_checkout(workspace) and not (path.exists() and read_json(path) == code.describe()):
        write_json(path, code.describe())


def write(workspace: Workspace, ran: Sequence[Choice] = ()) -> None:
    """Write dvc.yaml and the list of folders in data.dvc."""
    note_code(workspace)
    path = workspace.root / "dvc.yaml"
    content = read_yaml(path) if path.exists() else {}
    before = content.get("stages") or {}
    stages = {VERIFY: _verify_stage(workspace)}
    choices = stored_choices(workspace, ran) | {each.name: each for each in ran}
    for name, choice in choices.items():
        stages[name] = _stage(workspace, choice, choices) if choice else before[name]
    theirs = {name: stage for name, stage in before.items() if not _is_ours(stage)}
    text = yaml.safe_dump(content | {"stages": stages | theirs}, sort_keys=False, width=1000)
    _write_if_changed(path, _HEADER + text)
    _list_data(workspace)


def stored_choices(workspace: Workspace, ran: Sequence[Choice] = ()) -> dict[str, Choice | None]:
    """The studies that have run here, as they were asked for; before any has, the scheduled ones.

    None stands for one whose settings are now at fault, which is for its own run to report.
    """
    params, described = load_params(workspace), _stages(workspace, "dvc.yaml")
    locked, fresh = _stages(workspace, "dvc.lock"), {choice.name for choice in ran}
    names = [
        name
        for name in params.studies
        if name in locked or name in fresh or (workspace.results / name).is_dir()
    ] or [name for name, study in params.studies.items() if study.get("scheduled")]
    choices: dict[str, Choice | None] = {}
    for name in names:
        try:
            choices[name] = resolve(workspace, params, name, *options_of(workspace, name) or ())
        except InputError:
            if name in described:
                choices[name] = None
    return choices


def is_locked(workspace: Workspace, ran: Sequence[Choice]) -> bool:
    """Whether dvc.yaml and dvc.lock both hold these studies as they were asked for."""
    locked, described = _stages(workspace, "dvc.lock"), _stages(workspace, "dvc.yaml")
    return all(
        locked.get(choice.name, {}).get("cmd") == _command(choice)
        and described.get(choice.name) == _stage(workspace, choice, described)
        for choice in ran
    )


def options_of(workspace: Workspace, study: str) -> tuple[list[str], list[str]] | None:
    """The --set changes and the --models of a study's stage, if it has one."""
    stage = _stages(workspace, "dvc.yaml").get(study)
    if not stage or not _is_ours(stage):
        return None
    options = shlex.split(stage["cmd"].replace("\\${", "${"))[3:]
    pairs = list(zip(options[::2], options[1::2], strict=False))
    changes = [value for option, value in pairs if option == "--set"]
    return changes, [m for option, value in pairs if option == "--models" for m in value.split(",")]


def _command(choice: Choice) -> str:
    options = ["--models", ",".join(choice.models)] if choice.models else []
    options += [word for change in choice.changes for word in ("--set", change)]
    return f"{_COMMAND} {shlex.join([choice.name, *options])}"


def _stage(workspace: Workspace, choice: Choice, described: Container[str]) -> dict[str, Any]:
    """`described` has the names of all the stages."""
    others = [
        f"results/{name}"
        for name in choice.study.briefing
        if (workspace.results / name).is_dir()
        or (name in described and not (workspace.results / choice.name).is_dir())
    ]
    data = [f"data/{dataset}" for dataset in choice.datasets]
    shared = [name for name in ("episodes", "recessions") if name in choice.params.model_fields_set]
    metrics = metrics_file(workspace, choice.name).relative_to(workspace.root).as_posix()
    return {
        "cmd": _command(choice).replace("${", "\\${"),
        "deps": [VERIFIED, *data, *choice.files, *others, *_code_paths(workspace)],
        "params": [f"studies.{choice.name}", *shared],
        "outs": [f"results/{choice.name}"],
        "metrics": [{metrics: {"cache": False}}],
    }


def _verify_stage(workspace: Workspace) -> dict[str, Any]:
    return {
        "cmd": f"{_COMMAND} {VERIFY}",
        "deps": [f"data/{dataset}" for dataset in snapshots.list_datasets(workspace)],
        "outs": [{VERIFIED: {"cache": False}}],
    }


def _list_data(workspace: Workspace) -> None:
    """The sample is in git, so that a clone needs no remote. All other data go to DVC's cache."""
    path = workspace.root / "data.dvc"
    pinned = {out["path"]: out for out in read_yaml(path)["outs"]} if path.exists() else {}
    outs = [
        pinned.get(f"data/{name}")
        or {"hash": "md5", "path": f"data/{name}"} | ({"cache": False} if name == "sample" else {})
        for name in snapshots.list_datasets(workspace)
    ]
    if outs != list(pinned.values()):
        write_text(path, yaml.safe_dump({"outs": outs}, sort_keys=False))


def _is_checkout(workspace: Workspace) -> bool:
    return code.folders()["macrolens.models"] == workspace.root / "models"


def _code_paths(workspace: Workspace) -> list[str]:
    return ["macrolens", "flows", "tasks", "models"] if _is_checkout(workspace) else [CODE]


def _is_ours(stage: dict[str, Any]) -> bool:
    return str(stage.get("cmd")).startswith(_COMMAND)


def _stages(workspace: Workspace, name: str) -> dict[str, Any]:
    path = workspace.root / name
    return (read_yaml(path).get("stages") or {}) if path.exists() else {}


def _write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text("utf-8") != text:
        write_text(path, text)
