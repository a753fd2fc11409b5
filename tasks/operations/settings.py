"""The settings under `schedule:` in params.yaml."""

import os
import re
from typing import Annotated, Any
from urllib.parse import urlsplit
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, TypeAdapter

from macrolens.models.errors import InputError, unknown
from macrolens.models.settings import Name, Settings, checked
from macrolens.tasks.studies.params import load_params
from macrolens.tasks.workspace import Workspace

WEBHOOK_VARIABLE = "MACROLENS_WEBHOOK"


def _cron(line: str) -> str:
    if len(line.split()) != 5:
        raise ValueError(f"'{line}' must have five fields: minute, hour, day, month and weekday.")
    return line


def _zone(name: str) -> str:
    if name != "UTC" and name not in available_timezones():
        raise unknown("time zone", name, available_timezones())
    return name


def _address(url: str) -> str:
    """The message leaves the value out, since such an address is often a secret."""
    if not re.match(r"https?://\S+$", url) or not urlsplit(url).hostname:
        raise ValueError("It must be an address that starts with https:// or http://.")
    return url


class Schedule(Settings):
    # The vintages 02, 05, 08 and 11 are out by their month's end. They are the first to hold a
    # month of the quarter under way, which is then still worth forecasting.
    cron: Annotated[str, AfterValidator(_cron)] = "0 6 3 3,6,9,12 *"
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    sources: list[str] | None = None  # by default, those that the scheduled studies read
    max_age: int = Field(2, ge=0)  # months after which a source's newest dated vintage is stale
    webhook: Annotated[str, AfterValidator(_address)] | None = None
    jobs: int | None = Field(None, ge=1)
    name: Name | None = None  # of the deployment
    port: int = Field(4200, ge=0, le=65535)  # that a local Prefect server tries first


def load_schedule(workspace: Workspace) -> Schedule:
    values: Any = load_params(workspace).schedule
    return checked(TypeAdapter(Schedule), values, "schedule")


def webhook(workspace: Workspace) -> str | None:
    """Read apart from the other settings, so that a fault in those can be reported to it."""
    if url := os.environ.get(WEBHOOK_VARIABLE):
        try:
            return _address(url)
        except ValueError as error:
            raise InputError(f"{WEBHOOK_VARIABLE}: {error}") from None
    section = workspace.params().get("schedule")
    url = section.get("webhook") if isinstance(section, dict) else None
    return checked(TypeAdapter(Schedule), {"webhook": url}, "schedule").webhook
