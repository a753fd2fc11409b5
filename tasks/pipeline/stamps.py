"""What each finished stage left, so that a later run can tell at once what it has to do."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from macrolens.models.settings import STAGES, Stage
from macrolens.tasks.files import read_json, sha256, write_json
from macrolens.tasks.pipeline.code import digest
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.tracking.store import remote_uri
from macrolens.tasks.workspace import Workspace

TABLE_STAGES = STAGES[:-1]
# It lies among a stage's tables, so that it stays true when DVC pulls or restores them.
STAMP = "stage.json"


def stage_folder(workspace: Workspace, study: str, stage: str) -> Path:
    """No study's name starts with an underscore."""
    return workspace.results / "_stages" / study / stage


def folders_before(workspace: Workspace, study: str, stage: Stage) -> list[Path]:
    return [stage_folder(workspace, study, each) for each in STAGES[: STAGES.index(stage)]]


def metrics_file(workspace: Workspace, study: str) -> Path:
    return workspace.results / f"{study}.metrics.json"


def briefed(workspace: Workspace, choice: Choice) -> list[Results]:
    """The results that this study's report opens with, of those that there are."""
    return briefed_by(workspace, choice.name, choice.study.briefing)


def briefed_by(workspace: Workspace, study: str, briefing: Sequence[str]) -> list[Results]:
    folders = [workspace.results / name for name in briefing if name != study]
    return [Results(folder) for folder in folders if (folder / "study.json").is_file()]


def stamp_stage(folder: Path, choice: Choice, stage: Stage) -> None:
    write_json(folder / STAMP, _stage_state(folder, choice, stage))


def stamp(workspace: Workspace, choice: Choice) -> None:
    write_json(_path(workspace, choice.name), _state(workspace, choice))


def due(workspace: Workspace, choice: Choice, last: Stage = "report") -> tuple[Stage, ...]:
    """The first stage that is not current, and those after it, up to `last`."""
    stages = STAGES[: STAGES.index(last) + 1]
    for number, stage in enumerate(stages):
        if not _is_current(workspace, choice, stage):
            return stages[number:]
    return ()


def outdated(workspace: Workspace, choice: Choice) -> str | None:
    """`results` or only `report`, if either must be made again."""
    if due(workspace, choice):
        return "results"
    return "report" if shows_old_briefing(workspace, choice) else None


def shows_old_briefing(workspace: Workspace, choice: Choice) -> bool:
    return _read(_path(workspace, choice.name)).get("briefed") != _briefed_hashes(workspace, choice)


def _is_current(workspace: Workspace, choice: Choice, stage: Stage) -> bool:
    if stage in TABLE_STAGES:
        folder = stage_folder(workspace, choice.name, stage)
        return _read(folder / STAMP) == _stage_state(folder, choice, stage)
    then, now = _read(_path(workspace, choice.name)), _state(workspace, choice)
    return all(then.get(part) == now[part] for part in now if part != "briefed")


def _stage_state(folder: Path, choice: Choice, stage: Stage) -> dict[str, object]:
    return {"inputs": digest(choice.inputs(stage)), "files": _hashes([*folder.glob("*.parquet")])}


def _state(workspace: Workspace, choice: Choice) -> dict[str, object]:
    paths = [*(workspace.results / choice.name).glob("*"), metrics_file(workspace, choice.name)]
    return {
        "inputs": choice.fingerprint,
        "stages": [
            _read(each / STAMP) for each in folders_before(workspace, choice.name, "report")
        ],
        "tracking": digest(remote_uri(workspace)),  # another server has yet to get these results
        "files": _hashes(paths),
        "briefed": _briefed_hashes(workspace, choice),
    }


def _briefed_hashes(workspace: Workspace, choice: Choice) -> list[str]:
    return [sha256(each.folder / "study.json") for each in briefed(workspace, choice)]


def _hashes(paths: Sequence[Path]) -> dict[str, str]:
    return {path.name: sha256(path) for path in sorted(paths) if path.is_file()}


def _path(workspace: Workspace, study: str) -> Path:
    return workspace.notes / "finished" / f"{study}.json"


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(read_json(path))
    except (OSError, ValueError, TypeError):
        return {}
