"""dvc.yaml: it describes how the present results were made, and follows each run."""

import json
from collections.abc import Container, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from macrolens.models.errors import InputError
from macrolens.models.settings import STAGES, Stage
from macrolens.tasks.files import write_bytes, write_if_changed
from macrolens.tasks.pipeline import code, commands, git, merging
from macrolens.tasks.pipeline.stamps import TABLE_STAGES, metrics_file, stage_folder
from macrolens.tasks.store import snapshots
from macrolens.tasks.studies.choice import SHARED, Choice, resolve
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace, parse_yaml, read_yaml

VERIFY = "verify"
VERIFIED = "results/verified.txt"  # every study's stage depends on it, so verification comes first
CODE = "code.json"
PLAN = "plan"
_HEADER = (
    "# Written by macrolens, to repeat the runs behind results/. Stages of your own are kept.\n"
)


def note_code(workspace: Workspace) -> None:
    """An installed macrolens lies outside the workspace, so stages depend on a note of it."""
    if not _is_checkout(workspace):
        _write_if_changed(workspace.root / CODE, json.dumps(code.describe(), indent=2) + "\n")


def write(workspace: Workspace, ran: Sequence[Choice] = ()) -> None:
    note_code(workspace)
    path = workspace.root / "dvc.yaml"
    content = read_yaml(path) if path.exists() else {}
    before = content.get("stages") or {}
    stages = {VERIFY: _verify_stage(workspace)}
    choices = stored_choices(workspace, ran) | {each.name: each for each in ran}
    for name, choice in choices.items():
        as_before = {each: before[each] for each in names_of(name) if each in before}
        stages |= _study_stages(workspace, choice, choices) if choice else as_before
    theirs = {name: stage for name, stage in before.items() if not _is_ours(stage)}
    text = yaml.safe_dump(content | {"stages": stages | theirs}, sort_keys=False, width=1000)
    _write_if_changed(path, _HEADER + text)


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
        locked.get(name, {}).get("cmd") == stage["cmd"] and described.get(name) == stage
        for choice in ran
        for name, stage in _study_stages(workspace, choice, described).items()
    )


def options_of(workspace: Workspace, study: str) -> tuple[list[str], list[str]] | None:
    """The --set changes and the --models of a study's stage, if it has one."""
    stage = _stages(workspace, "dvc.yaml").get(study)
    return commands.options(stage["cmd"]) if stage and _is_ours(stage) else None


def names_of(study: str) -> list[str]:
    return [*(f"{stage}-{study}" for stage in (PLAN, *TABLE_STAGES)), study]


def parse_name(name: str) -> tuple[Stage | None, str]:
    """The stage and the study in a name such as train-outlook. The plan's stage is None."""
    study = name.rpartition("-")[2]
    stages = dict(zip(names_of(study), (None, *STAGES), strict=True))
    return (stages[name], study) if name in stages else ("report", name)


def write_plan(workspace: Workspace, choice: Choice) -> None:
    """A file for each stage that changes just when the stage's settings, data or code do.

    DVC itself can watch neither a setting that is still at its default nor a part of the code.
    """
    for stage in TABLE_STAGES:
        path = stage_folder(workspace, choice.name, PLAN) / f"{stage}.json"
        _write_if_changed(path, json.dumps(choice.inputs(stage), indent=2) + "\n")


def removed_settings(workspace: Workspace, choice: Choice) -> list[str]:
    """Those that dvc.yaml names and params.yaml has no longer, at which DVC would stop."""
    described, prefix = _stages(workspace, "dvc.yaml"), f"studies.{choice.name}."
    return [
        key
        for name in names_of(choice.name)
        for key in described.get(name, {}).get("params", [])
        if key.startswith(prefix)
        and key.removeprefix(prefix) not in choice.params.studies[choice.name]
    ]


def _study_stages(
    workspace: Workspace, choice: Choice, described: Container[str]
) -> dict[str, Any]:
    """`described` has the names of all the stages."""

    def inside(*paths: Path) -> list[str]:
        found = (path for path in paths if path.is_relative_to(workspace.root))
        return [path.relative_to(workspace.root).as_posix() for path in found]

    name = choice.name
    plan, *folders = inside(
        *(stage_folder(workspace, name, each) for each in (PLAN, *TABLE_STAGES))
    )
    data = [*(f"data/{dataset}" for dataset in choice.datasets), *inside(*choice.suites)]
    first = [data[0], *inside(*choice.suites)]
    everything = [VERIFIED, *data, *choice.files, *_code_paths(workspace)]
    whole = [
        f"studies.{name}",
        *(each for each in SHARED if each in choice.params.model_fields_set),
    ]
    stages: list[dict[str, Any]] = [{"deps": everything, "params": whole, "outs": [plan]}]
    for number, stage in enumerate(TABLE_STAGES):
        own: dict[str, Any] = {"deps": [f"{plan}/{stage}.json", *(folders[:number] or first)]}
        if keys := _first_read_by(choice, stage):
            own["params"] = keys
        stages.append(own | {"outs": [folders[number]]})
    briefed = [
        f"results/{other}"
        for other in choice.study.briefing
        if (workspace.results / other).is_dir()
        or (other in described and not (workspace.results / name).is_dir())
    ]
    [metrics] = inside(metrics_file(workspace, name))
    stages.append(
        {
            "deps": [*everything, *folders, *briefed],
            "params": list(whole),
            "outs": [f"results/{name}"],
            "metrics": [{metrics: {"cache": False}}],
        }
    )
    return {
        each: {"cmd": commands.command(each, choice.changes, choice.models)} | stage
        for each, stage in zip(names_of(name), stages, strict=True)
    }


def _first_read_by(choice: Choice, stage: Stage) -> list[str]:
    """The settings in params.yaml of which this stage is the first to read the whole."""
    study, written = choice.study, choice.params.studies[choice.name]
    read = {each: study.read_by(each, written) for each in STAGES}

    def first(key: str) -> Stage:
        return next(each for each in STAGES if read[each].get(key, ...) == written[key])

    return [f"studies.{choice.name}.{key}" for key in written if first(key) == stage]


def _verify_stage(workspace: Workspace) -> dict[str, Any]:
    return {
        "cmd": commands.command(VERIFY),
        "deps": [f"data/{dataset}" for dataset in snapshots.list_datasets(workspace)],
        "outs": [{VERIFIED: {"cache": False}}],
    }


def _is_checkout(workspace: Workspace) -> bool:
    return code.folders()["macrolens.models"] == workspace.root / "models"


def _code_paths(workspace: Workspace) -> list[str]:
    return ["macrolens", "flows", "tasks", "models"] if _is_checkout(workspace) else [CODE]


def _is_ours(stage: dict[str, Any]) -> bool:
    return str(stage.get("cmd")).startswith(commands.PREFIX)


def _stages(workspace: Workspace, name: str) -> dict[str, Any]:
    path = workspace.root / name
    return _parse_stages(path.read_bytes(), path) if path.exists() else {}


def _parse_stages(content: bytes, path: Path) -> dict[str, Any]:
    with suppress(InputError, AttributeError):
        stages = parse_yaml(content, path).get("stages") or {}
        # DVC ends its file with a line break, so one without it was cut short.
        is_whole = path.suffix != ".lock" or content.endswith(b"\n")
        if is_whole and all(isinstance(stage, dict) for stage in stages.values()):
            return stages
    raise InputError(
        f"{path} is damaged. Correct it, or restore it from git. If it has no stage of your own, "
        "you can delete it instead, and `macrolens run` writes it again."
    )


def mend(workspace: Workspace) -> None:
    """Settle the conflicts that git has marked, and give up a dvc.lock that cannot be read."""
    described, locked = workspace.root / "dvc.yaml", workspace.root / "dvc.lock"
    for path in filter(Path.exists, (described, locked)):
        ours, theirs = merging.sides(path.read_bytes())
        if ours != theirs:
            (workspace.root / VERIFIED).unlink(missing_ok=True)  # so that results are pinned anew
            with suppress(merging.Conflict):
                write_bytes(path, merging.merged(path.name, b"", ours, theirs))
    _stages(workspace, described.name)
    try:
        _stages(workspace, locked.name)
    except InputError:
        (workspace.root / VERIFIED).unlink(missing_ok=True)
        locked.unlink()
        with suppress(InputError):  # the last commit still pins the results of other studies
            _parse_stages(content := git.committed(workspace, locked.name), locked)
            write_bytes(locked, content)


def commit_targets(workspace: Workspace, ran: Sequence[Choice]) -> list[str]:
    """DVC reads and writes its files again for each target, so the fewer the better."""
    names = [VERIFY, *(name for choice in ran for name in names_of(choice.name))]
    return ["dvc.yaml"] if {*_stages(workspace, "dvc.yaml")} == {*names} else names


def locked_hash(workspace: Workspace, study: str) -> str | None:
    """DVC's hash of the study's results."""
    outs = _stages(workspace, "dvc.lock").get(study, {}).get("outs") or []
    return next((out.get("md5") for out in outs if out.get("path") == f"results/{study}"), None)


def _write_if_changed(path: Path, text: str) -> None:
    write_if_changed(path, text.encode())
