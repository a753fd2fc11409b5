"""Wrong results that a release gave, and that have been corrected since.

An entry of the record lists the corrections that its code had. Where it lacks one that applies, and
recomputing changes a table that the correction can change, the audit names the correction.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Correction:
    name: str  # stored in entries, so never changed
    description: str  # what was wrong, in a sentence
    applies: Callable[[dict[str, Any]], bool]  # to a study.json as it was recorded; be narrow
    tables: tuple[str, ...] | None = None  # those that it can change; any, by default

    def can_change(self, table: str) -> bool:
        return self.tables is None or table in self.tables


CORRECTIONS: list[Correction] = []


def names() -> list[str]:
    return [each.name for each in CORRECTIONS]


def since(manifest: dict[str, Any], meta: dict[str, Any]) -> list[Correction]:
    """Those that were made after an entry was recorded, and that touch its study."""
    had = manifest.get("corrections", [])
    return [each for each in CORRECTIONS if each.name not in had and each.applies(meta)]
