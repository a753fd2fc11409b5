"""Which studies a command runs, with which settings, on which data."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import STAGES, Month, Need, Stage, Study, checked
from macrolens.tasks.files import sha256
from macrolens.tasks.pipeline import code, pins
from macrolens.tasks.store import snapshots
from macrolens.tasks.store.stamps import suite_file
from macrolens.tasks.studies.kinds import Kind, kind_named
from macrolens.tasks.studies.params import Params, kind_of, load_params, load_study, parse_change
from macrolens.tasks.workspace import Workspace

SHARED = ("episodes", "recessions")  # the settings of params.yaml that serve every study


class MissingData(InputError):
    """A study's data are not in the workspace."""


class DataVersion(NamedTuple):
    dataset: str
    vintage: str
    fingerprint: str


@dataclass(frozen=True)
class Choice:
    name: str
    study: Study
    params: Params
    changes: tuple[str, ...]  # as given to --set
    models: tuple[str, ...]  # as given to --models
    sources: tuple[DataVersion, ...]
    files: dict[str, str]  # path → hash
    earlier: tuple[DataVersion, ...] = ()  # the vintages that a revision may be measured from
    suites: dict[Path, str] = field(default_factory=dict)  # that validate its data, with hashes

    @property
    def kind(self) -> Kind:
        return kind_named(self.study.kind)

    @property
    def datasets(self) -> list[str]:
        return list(dict.fromkeys(source.dataset for source in self.sources))

    @property
    def fingerprint(self) -> str:
        """A hash of all that the results depend on."""
        return code.digest(self.inputs("report"))

    def inputs(self, stage: Stage) -> dict[str, Any]:
        """All that a stage depends on, through those before it too, as JSON values."""
        study, reached = self.study, STAGES[: STAGES.index(stage) + 1]
        settings = study.read_by(stage)
        shared = {name for name in SHARED if name in settings}
        # A file or dataset that only a later stage's settings name is not read yet.
        now, whole = json.dumps(settings), json.dumps(study.read_by("report"))

        def is_read(name: str) -> bool:
            return json.dumps(name) in now or json.dumps(name) not in whole

        return {
            "study": self.name,
            "settings": settings,
            "shared": self.params.model_dump(mode="json", include=shared),
            "data": [list(each) for each in self.sources if is_read(each.dataset)],
            "earlier": [list(each) for each in self.earlier if "aggregate" in reached],
            "files": {path: value for path, value in self.files.items() if is_read(path)},
            "suites": {path.name: value for path, value in self.suites.items()},
            "code": code.stage_fingerprint(stage, self.kind.aggregating),
            "estimators": code.module_fingerprint(study.modules()),
        }


def choose(
    workspace: Workspace,
    names: Sequence[str] = (),
    models: Sequence[str] = (),
    changes: Sequence[str] = (),
    as_of: str | None = None,
) -> tuple[list[Choice], dict[str, str]]:
    """The studies to run, those that others' briefings need first; and why others are skipped."""
    params = load_params(workspace)
    scheduled = [name for name in params.studies if params.studies[name].get("scheduled")]
    candidates = list(dict.fromkeys(names)) or scheduled
    own = _share_changes(params, candidates, changes)
    studies = {name: load_study(params, name, own[name]) for name in candidates}
    skipped: dict[str, str] = {}
    if as_of is not None:
        checked(TypeAdapter(Month), as_of, "--as-of")
        past = {name: study.changes_as_of(as_of) for name, study in studies.items()}
        skipped = {name: "only an outlook takes --as-of" for name in past if not past[name]}
        if skipped and (names or len(skipped) == len(past)):
            raise InputError(
                f"--as-of needs an outlook, a study with `data.nowcast: true`, which "
                f"'{next(iter(skipped))}' is not. `macrolens init --update` "
                "brings in the built-in one."
            )
        own = {name: [*own[name], *more] for name, more in past.items() if more}
        studies = {name: load_study(params, name, own[name]) for name in own}
    known = list(dict.fromkeys(each for study in studies.values() for each in study.model_names()))
    for model in models:
        if model not in known:
            raise unknown("model", model, known)
    chosen = []
    for name in params.studies if not names else ():
        if name not in scheduled:
            skipped[name] = "not scheduled"
    for name, study in studies.items():
        mine = [model for model in models if model in study.model_names()]
        if models and not mine:
            skipped[name] = "it has none of the models named"
        elif not names and not study.scheduled:
            skipped[name] = "not scheduled"
        else:
            try:
                chosen.append(resolve(workspace, params, name, own[name], mine))
            except MissingData as missing:
                if names:
                    raise MissingData(f"The study '{name}' cannot run: {missing}") from None
                skipped[name] = str(missing)
    return sorted(chosen, key=lambda choice: bool(choice.study.briefing)), skipped


def resolve(
    workspace: Workspace,
    params: Params,
    name: str,
    changes: Sequence[str] = (),
    models: Sequence[str] = (),
) -> Choice:
    study = load_study(params, name, changes)
    study = study.only(models) if models else study
    pins.require_pulled(workspace, {name for need in study.needs() for name in need.datasets})
    sources = tuple(
        dict.fromkeys(source for need in study.needs() for source in _sources(workspace, need))
    )
    files = {}
    for path in study.files():
        whole = workspace.root / path
        if not whole.is_file() or not whole.resolve().is_relative_to(workspace.root):
            raise InputError(
                f"The study '{name}' reads {path}, which is not a file in the workspace. "
                "Put it there, and give its path from the workspace's folder."
            )
        files[path] = sha256(whole)
    earlier: tuple[DataVersion, ...] = ()
    if study.compares_vintages():
        first = sources[0]
        earlier = tuple(_sources(workspace, Need([first.dataset], first.vintage, True))[:-1])
    read = snapshots_of(workspace, [*earlier, *sources])
    paths = sorted({suite_file(workspace, each) for each in read}, key=lambda path: path.name)
    suites = {path: sha256(path) for path in paths}
    options = tuple(changes), tuple(models)
    return Choice(name, study, params, *options, sources, files, earlier, suites)


def snapshots_of(workspace: Workspace, sources: Sequence[DataVersion]) -> list[snapshots.Snapshot]:
    """The stored files behind these vintages, and then their datasets' appendices."""
    datasets = dict.fromkeys(source.dataset for source in sources)
    stored = {name: snapshots.list_snapshots(workspace, name) for name in datasets}
    read = [
        each
        for source in sources
        for each in snapshots.in_force(stored[source.dataset], source.vintage)
    ]
    read += [each for name in datasets for each in snapshots.list_appendices(workspace, name)]
    return list({each.label: each for each in read}.values())


def _sources(workspace: Workspace, need: Need) -> list[DataVersion]:
    for dataset in need.datasets:
        hashes = snapshots.fingerprints(workspace, dataset)
        vintages = list(hashes)
        if need.vintage:
            vintages = (
                vintages[: vintages.index(need.vintage) + 1] if need.vintage in vintages else []
            )
        if vintages:
            return [
                DataVersion(dataset, vintage, hashes[vintage])
                for vintage in (vintages if need.every_vintage else vintages[-1:])
            ]
    if need.optional:
        return []
    wanted = " or ".join(need.datasets) + (f", vintage {need.vintage}" if need.vintage else "")
    held = [
        f"{dataset} {' '.join(snapshots.list_vintages(workspace, dataset)[-3:])}"
        for dataset in snapshots.list_datasets(workspace)
    ]
    raise MissingData(
        f"it needs the dataset {wanted}. Add that with `macrolens fetch` or `macrolens import`"
        + (f" (stored: {', '.join(held)})." if need.vintage else ".")
    )


def _share_changes(
    params: Params, names: Sequence[str], changes: Sequence[str]
) -> dict[str, list[str]]:
    """A change goes to the study that it names, else to each that has such a setting."""
    settings = {name: kind_of(params, name).model_fields for name in names}
    own: dict[str, list[str]] = {name: [] for name in names}
    for change in (each.removeprefix("studies.") for each in changes):
        keys, _ = parse_change(change)
        if keys[0] in params.studies and len(keys) > 1:
            if keys[0] not in own:
                raise InputError(f"--set {change} is for a study that is not run. Name it too.")
            own[keys[0]].append(change.partition(".")[2])
            continue
        takers = [name for name in names if keys[0] in settings[name]]
        if not takers:
            raise unknown("setting", keys[0], sorted(set().union(*settings.values())))
        # Studies of two kinds can give one name to different settings.
        written = [name for name in takers if _is_written(params.studies[name], keys[:2])]
        for name in written or takers:
            own[name].append(change)
    return own


def _is_written(values: object, keys: Sequence[str]) -> bool:
    if not keys:
        return True
    return isinstance(values, dict) and keys[0] in values and _is_written(values[keys[0]], keys[1:])
