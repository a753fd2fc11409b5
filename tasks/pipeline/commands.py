"""A stage's command in dvc.yaml, written so that cmd.exe and a POSIX shell read it alike."""

import re
import shlex
from collections.abc import Sequence

PREFIX = "macrolens stage"
ESCAPED = "--escaped"  # says that the values of --set have escapes
_PLAIN = re.compile(r"[\w=.,:/+-]+", re.ASCII)
# What either shell, or DVC, would act on even between double quotes.
_SPECIAL = r"""["$`\\%!\x00-\x1f]"""


def command(stage: str, changes: Sequence[str] = (), models: Sequence[str] = ()) -> str:
    words = [stage, *(["--models", ",".join(models)] if models else [])]
    if any(re.search(_SPECIAL, change) for change in changes):
        words.append(ESCAPED)
        changes = [re.sub(f"~|{_SPECIAL}", lambda m: f"~{ord(m[0]):02X}", each) for each in changes]
    words += [word for change in changes for word in ("--set", change)]
    return " ".join([PREFIX, *(each if _PLAIN.fullmatch(each) else f'"{each}"' for each in words)])


def unescape(change: str) -> str:
    return re.sub(r"~([0-9A-F]{2})", lambda found: chr(int(found[1], 16)), change)


def options(text: str) -> tuple[list[str], list[str]]:
    """The --set changes and the --models of a command. The first release quoted for POSIX."""
    words = shlex.split(text.replace("\\${", "${"))[3:]
    escaped = ESCAPED in words
    words = [each for each in words if each != ESCAPED]
    pairs = list(zip(words[::2], words[1::2], strict=False))
    changes = [unescape(value) if escaped else value for name, value in pairs if name == "--set"]
    return changes, [m for name, value in pairs if name == "--models" for m in value.split(",")]
