"""The failures that users are expected to meet. They are shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class MacrolensError(Exception):
    """A failure whose message names the cause and the fix. The command exits with 1."""


class InputError(MacrolensError, ValueError):
    """Bad input or configuration. The command exits with 2."""


def unknown(kind: str, name: object, valid: Iterable[object]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = {str(each).lower(): str(each) for each in valid}
    message = f"Unknown {kind} '{name}'."
    if nearest := get_close_matches(str(name).lower(), names, n=1, cutoff=0.5):
        message += f" Did you mean '{names[nearest[0]]}'?"
    if 0 < len(names) <= 30:
        message += f" Choose from: {', '.join(names.values())}."
    return InputError(message)
