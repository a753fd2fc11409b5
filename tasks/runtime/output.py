"""Printing where the encoding is not Unicode, as when Windows redirects output to a file."""

import codecs
import io
import sys

_IN_ASCII = {"→": "->", "−": "-", "–": "-", "≥": ">=", "≤": "<=", "×": "x", "…": "...", "·": "-"}
_HANDLER = "macrolens.spell_out"


def print_any_character() -> None:
    """A character that the encoding lacks is spelt in ASCII, and never stops a command."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(each) or ascii(each)[1:-1] for each in lacking), error.end
