"""What a finished run left, so that a later one can tell at once that it has nothing to do."""

from collections.abc import Sequence
from pathlib import Path

from macrolens.tasks.files import read_json, sha256, write_json
from macrolens.tasks.pipeline.code import digest
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.tracking.store import remote_uri
from macrolens.tasks.workspace import Workspace


def metrics_file(workspace: Workspace, study: str) -> Path:
    return workspace.results / f"{study}.metrics.json"


def briefed(workspace: Workspace, choice: Choice) -> list[Results]:
    """The results that this study's report opens with, of those that there are."""
    return briefed_by(workspace, choice.name, choice.study.briefing)


def briefed_by(workspace: Workspace, study: str, briefing: Sequence[str]) -> list[Results]:
    folders = [workspace.results / name for name in briefing if name != study]
    return [Results(folder) for folder in folders if (folder / "study.json").is_file()]


def _state(workspace: Workspace, choice: Choice) -> dict[str, object]:
    paths = [*(workspace.results / choice.name).glob("*"), metrics_file(workspace, choice.name)]
    return {
        "inputs": choice.fingerprint,
        "tracking": digest(remote_uri(workspace)),  # another server has yet to get these results
        "files": {path.name: sha256(path) for path in sorted(paths) if path.is_file()},
        "briefed": [sha256(each.folder / "study.json") for each in briefed(workspace, choice)],
    }


def _path(workspace: Workspace, choice: Choice) -> Path:
    return workspace.state / "finished" / f"{choice.name}.json"


def stamp(workspace: Workspace, choice: Choice) -> None:
    write_json(_path(workspace, choice), _state(workspace, choice))


def outdated(workspace: Workspace, choice: Choice) -> str | None:
    """`results` or only `report`, if either must be made again."""
    try:
        then = read_json(_path(workspace, choice))
    except (OSError, ValueError):
        return "results"
    now = _state(workspace, choice)
    if any(then.get(part) != now[part] for part in ("inputs", "tracking", "files")):
        return "results"
    return "report" if then != now else None
