"""Which sources a fetch is for. Bad input is refused here, before any download."""

import os
import re

from macrolens.models.errors import InputError
from macrolens.tasks.sources.settings import KEY_VARIABLE, Api, Settings
from macrolens.tasks.store.snapshots import VINTAGE


def plan(settings: Settings, asked: list[str], vintage: str | None, archive: bool) -> list[str]:
    names = settings.select(asked)
    if vintage is not None and not VINTAGE.fullmatch(vintage):
        raise InputError(f"The vintage '{vintage}' is not a month. Write it as 2024-09.")
    if vintage and archive:
        raise InputError("Give --vintage for one vintage or --archive for all, not both.")
    if vintage or archive:
        dated = [name for name, source in settings.sources.items() if source.vintages]
        if asked and (others := [name for name in names if name not in dated]):
            raise InputError(f"{others[0]} has no past vintages. These have: {', '.join(dated)}.")
        names = [name for name in names if name in dated]
    if not names:
        raise InputError("There is nothing to fetch: params.yaml turns the sources off.")
    return names


def api_key(api: Api) -> str:
    """The user's key to the FRED API. It is read where it is used, and never passed to a flow."""
    if not api.series:
        raise InputError("No FRED series is named. Name some, as in --series UNRATE,GDPC1.")
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not key:
        raise InputError(f"The FRED API needs your own key, in the variable {KEY_VARIABLE}.")
    if not re.fullmatch(r"[a-z0-9]{32}", key):
        raise InputError(f"{KEY_VARIABLE} is not a FRED key: 32 lower-case letters and digits.")
    return key
