"""The publishers' addresses and series keys: the defaults, under a workspace's overrides."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.readers.naming import vocabulary
from macrolens.tasks.workspace import Workspace, read_yaml

KEY_VARIABLE = "FRED_API_KEY"
_PLACEHOLDERS = ("{version}", "{countries}", "{countries3}")
_SHARED = ("http", "countries", "services")


def _address(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("An address starts with https:// or http:// and a host.")
    if parts.username or "api_key" in parts.query:
        raise ValueError("params.yaml is tracked, so an address may hold no password or key.")
    return text


def _query(query: dict[str, str]) -> dict[str, str]:
    if "api_key" in query:
        raise ValueError(f"params.yaml is tracked. Put the key in the variable {KEY_VARIABLE}.")
    return query


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"'{text}' is not a regular expression: {error}.") from None
    return text


def _header(text: str) -> str:
    if not (text.strip() and text.isascii() and text.isprintable()):
        raise ValueError("It must be one line of plain ASCII text.")
    return text.strip()


def _country(code: object) -> object:
    code = "NO" if code is False else code  # YAML reads an unquoted NO, Norway, as false
    if not isinstance(code, str) or code not in vocabulary("countries"):
        raise ValueError(f"'{code}' is not a two-letter country code, such as SE or GB.")
    return code


Address = Annotated[str, AfterValidator(_address)]
Agent = Annotated[str, AfterValidator(_header)]
Query = Annotated[dict[str, str], AfterValidator(_query)]
Pattern = Annotated[str, AfterValidator(_pattern)]
Name = Annotated[str, Field(pattern=r"^\w+$")]
Country = Annotated[str, BeforeValidator(_country)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                raise unknown("setting", name, cls.model_fields)
        return given


class Http(_Section):
    timeout: float = Field(gt=0)  # seconds of silence
    deadline: float = Field(gt=0)  # seconds for one whole reply
    attempts: int = Field(ge=1, le=10)
    wait: float = Field(ge=0)  # seconds before the first retry; doubles each time
    longest_wait: float = Field(ge=0)
    max_megabytes: float = Field(gt=0)
    user_agent: Agent | None = None


class Service(_Section):
    address: Address
    page: Address | None = None  # for a download by hand, where that is not `address`
    query: Query = {}
    calls: int = Field(default=60, ge=1)
    seconds: float = Field(default=60, ge=0)
    gap: float = Field(default=0, ge=0)  # seconds between two calls
    pause: float = Field(default=0, ge=0)  # seconds without a call after it has refused one
    limits_at: str | None = None  # the path at which a PxWeb service states its rate limit
    newest_version: str | None = None  # how the service spells "the newest version" of a flow
    conditional: bool = False  # whether its ETag and Last-Modified can be trusted
    user_agent: Agent | None = None  # unless `http` names one for all services


class Download(_Section):
    service: str
    path: str | None = None
    link: Pattern | None = None
    fallback: str | None = None  # the link to follow if the landing page has none that matches
    version: str = ""
    query: Query = {}
    sheet: str | None = None
    members: Pattern | None = None  # the files to take from a zip archive of several
    names: dict[str, str] = {}

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.link is None):
            raise ValueError("Give either `path` or `link`, and set the other to null.")
        for placeholder in re.findall(r"\{.*?\}", self.path or ""):
            if placeholder not in _PLACEHOLDERS:
                raise unknown("placeholder", placeholder, _PLACEHOLDERS)
        return self


class Derived(_Section):
    splice: list[str] = []
    of: str | None = None
    over: str | None = None
    times: float = 1

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if bool(self.splice) == bool(self.of):
            raise ValueError("Give either `splice` or `of`.")
        if self.splice and self.over:
            raise ValueError("`over` divides the series in `of`. A `splice` cannot have it.")
        return self

    @property
    def inputs(self) -> list[str]:
        return self.splice or [name for name in (self.of, self.over) if name]


class Vintages(_Section):
    service: str
    link: Pattern
    archive: Pattern


class Api(_Section):
    service: str
    series: list[Name]


class Source(_Section):
    dataset: str
    by_default: bool = True
    terms: str | None = None  # of use, which are shown at each fetch
    stale_months: int = Field(default=12, ge=1)
    vintages: Vintages | None = None
    api: Api | None = None
    downloads: dict[Name, Download] = {}
    derived: dict[Name, Derived] = {}
    country: Country | None = None  # of the one panel that all its series belong to

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if sum(map(bool, (self.vintages, self.api, self.downloads))) != 1:
            raise ValueError("Give one of `downloads`, `vintages` and `api`.")
        names = [name for each in self.downloads.values() for name in each.names.values()]
        for rule in self.derived.values():
            for name in rule.inputs:
                if name not in names:
                    raise unknown("series", name, names)
        return self

    @property
    def services(self) -> list[str]:
        parts = (self.vintages, self.api, *self.downloads.values())
        return list(dict.fromkeys(part.service for part in parts if part))

    def series(self, part: str | None = None) -> frozenset[str] | None:
        """The series that a part of the source gives, or all of it. None if they are not named."""
        given = {label: set(each.names.values()) for label, each in self.downloads.items()}
        for name in [*self.derived, *map(str.upper, self.api.series if self.api else [])]:
            given[name] = given.get(name, set()) | {name}
        parts = [given[part]] if part in given else list(given.values())
        return frozenset().union(*parts) if parts and all(parts) else None


class Settings(_Section):
    http: Http
    countries: list[Country] = Field(min_length=1)
    services: dict[str, Service]
    sources: dict[Name, Source]

    def select(self, names: Iterable[str]) -> list[str]:
        """The named sources, and those that feed a named dataset. By default, the usual ones."""
        usual = [
            name
            for name, source in self.sources.items()
            if source.by_default and (source.api is None or source.api.series)
        ]
        choices: dict[str, list[str]] = {}
        for name in usual:
            choices.setdefault(self.sources[name].dataset, []).append(name)
        choices |= {name: [name] for name in self.sources}
        chosen = []
        for name in names:
            if name not in choices:
                raise unknown("source", name, choices)
            chosen += choices[name]
        return list(dict.fromkeys(chosen)) or usual

    def page(self, service: str) -> str:
        return self.services[service].page or self.services[service].address


def load_settings(workspace: Workspace, series: Sequence[str] = ()) -> Settings:
    """The settings in force. `series` takes the place of those listed for the FRED API."""
    overrides = workspace.params().get("sources") or {}
    if not isinstance(overrides, dict):
        raise InputError("In params.yaml, `sources` must hold `name: value` settings.")
    defaults = read_yaml(Path(__file__).with_name("sources.yaml"))
    _check_new_names(defaults, overrides)
    merged = _merge(defaults, overrides)
    if bad := [each for each in series if not re.fullmatch(r"\w+", each)]:
        raise InputError(f"'{bad[0]}' is not the id of a FRED series, such as UNRATE.")
    if series:
        merged = _merge(merged, {"fred": {"api": {"series": list(series)}}})
    shared = {name: merged.pop(name, None) for name in _SHARED}
    try:
        settings = Settings.model_validate(shared | {"sources": merged})
    except ValidationError as error:
        # The value is left out of the message, as it may be a misplaced key.
        first = error.errors()[0]
        place = ".".join(["sources", *(str(part) for part in first["loc"] if part != "sources")])
        raise _at(place, first["msg"].removeprefix("Value error, ")) from None
    for name, source in settings.sources.items():
        for service in source.services:
            if service not in settings.services:
                raise _at(f"sources.{name}", unknown("service", service, settings.services))
    return settings


def _check_new_names(defaults: dict[str, Any], overrides: dict[str, Any]) -> None:
    """A name that the defaults lack is a slip, unless it starts a whole new entry."""
    for name, entry in overrides.items():
        if name not in defaults and not (isinstance(entry, dict) and "dataset" in entry):
            raise _at("sources", f"{unknown('entry', name, defaults)} A new one needs a `dataset`.")
    for name in _mapping(overrides.get("services")):
        if name not in defaults["services"] and name not in _services_named(overrides):
            raise _at("sources.services", unknown("service", name, defaults["services"]))
    for name, entry in overrides.items():
        usual = _mapping(defaults.get(name)).get("downloads", {})
        for label, download in _mapping(_mapping(entry).get("downloads")).items():
            if usual and label not in usual and "service" not in _mapping(download):
                raise _at(f"sources.{name}", unknown("download", label, usual))


def _at(place: str, problem: object) -> InputError:
    return InputError(f"In params.yaml, {place}: {str(problem).rstrip('.')}.")


def _mapping(value: Any) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {}


def _services_named(tree: Any) -> list[Any]:
    """Every `service:` in a tree of settings. A new service that none names is a typing slip."""
    branches = _mapping(tree)
    below = [name for branch in branches.values() for name in _services_named(branch)]
    return [branches["service"], *below] if "service" in branches else below


def _merge(defaults: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    merged = dict(defaults)
    for name, value in overrides.items():
        if value is None:
            merged.pop(name, None)
        elif isinstance(value, dict) and name != "names":  # old patterns would match nothing
            merged[name] = _merge(_mapping(merged.get(name)), value)
        else:
            merged[name] = value
    return merged
