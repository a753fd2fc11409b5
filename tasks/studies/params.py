"""params.yaml, and the changes that a command line makes to a study."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import TypeAdapter, field_validator

from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import Episode, Name, Settings, Study, checked
from macrolens.tasks.studies import kinds
from macrolens.tasks.workspace import Workspace, parse_yaml


class Params(Settings):
    format: int
    episodes: list[Episode] = []
    recessions: list[Episode] = []
    # These are checked by the commands that use them, so a fault in one stops no other.
    sources: dict[str, Any] | None = None
    schedule: dict[str, Any] | None = None
    studies: dict[Name, dict[str, Any]] = {}

    @field_validator("studies")
    @classmethod
    def _free_names(cls, studies: dict[str, Any]) -> dict[str, Any]:
        if "verify" in studies:
            raise ValueError("The name 'verify' is taken by a stage in dvc.yaml. Rename the study.")
        return studies


def load_params(workspace: Workspace) -> Params:
    return checked(TypeAdapter(Params), workspace.params(), "params.yaml")


def kind_of(params: Params, name: str) -> type[Study]:
    if name not in params.studies:
        raise unknown("study", name, params.studies)
    try:
        return kinds.kind_named(params.studies[name].get("kind", kinds.DEFAULT)).settings
    except InputError as error:
        raise InputError(f"studies.{name}.kind: {error}") from None


def load_study(params: Params, name: str, changes: Sequence[str] = ()) -> Study:
    """A study, after `changes` that read KEY=VALUE, with dots in KEY and YAML in VALUE."""
    kind, values = kind_of(params, name), copy.deepcopy(params.studies[name])
    for change in changes:
        keys, value = parse_change(change)
        place = values
        for key in keys[:-1]:
            if place.get(key) is None:
                place[key] = {}
            if not isinstance(place[key], dict):
                raise InputError(f"--set {change}: '{key}' has no parts. Set it whole.")
            # A YAML alias may share this part with another, which must stay as it is.
            place[key] = place = dict(place[key])
        place[keys[-1]] = value
    study = checked(TypeAdapter(kind), values, f"studies.{name}")
    warning = [each for each, other in kinds.KINDS.items() if other.warns]
    warnings = [each for each, other in params.studies.items() if other.get("kind") in warning]
    for other in study.briefing:
        if other not in warnings:
            raise InputError(
                f"studies.{name}.briefing: {unknown('warning study', other, warnings)}"
            )
    return study


def target_series(workspace: Workspace) -> frozenset[tuple[str, str]]:
    """The dataset and the series of all that the workspace's studies forecast."""
    targets: set[tuple[str, str]] = set()
    params = load_params(workspace)
    for name in params.studies:
        with suppress(InputError):  # a fault in one study stops no import
            targets.update(load_study(params, name).target_series())
    return frozenset(targets)


def parse_change(change: str) -> tuple[list[str], Any]:
    key, equals, text = change.partition("=")
    keys = key.strip().split(".")
    if not equals or not all(keys):
        raise InputError(f"--set {change} must read KEY=VALUE, such as horizons=[1,4].")
    return keys, parse_yaml(text, f"The value in --set {change}")
