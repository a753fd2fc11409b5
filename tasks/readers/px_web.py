"""The JSON of PxWeb, the database that the Nordic and many other statistical offices run."""

from typing import Any

from macrolens.tasks.readers import limits
from macrolens.tasks.readers.grid import Grid, Reading


def as_grid(document: dict[str, Any], reading: Reading) -> Grid | None:
    """A row for each key, with its values, or None for another kind of JSON."""
    try:
        header = ["period" if c["type"] == "t" else str(c["text"]) for c in document["columns"]]
        limits.check_shape(reading.name, len(document["data"]), len(header))
        rows = [[*map(str, row["key"]), *map(str, row["values"])] for row in document["data"]]
    except (KeyError, TypeError):
        return None
    return Grid.of(reading, [header, *rows], range(1, len(rows) + 2))
