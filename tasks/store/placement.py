"""Deciding which dataset and vintage a file belongs to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from macrolens.models.errors import InputError
from macrolens.tasks.files import sha256
from macrolens.tasks.readers.future import check_vintage
from macrolens.tasks.readers.parsed import Parsed
from macrolens.tasks.readers.publishers import layouts_for
from macrolens.tasks.readers.read import read_file
from macrolens.tasks.readers.tables.triangle import LAYOUTS as TRIANGLES
from macrolens.tasks.store.catalogue import FRED_PANELS
from macrolens.tasks.store.snapshots import (
    APPENDIX,
    PART,
    UPDATE,
    VINTAGE,
    WHOLE,
    Snapshot,
    list_datasets,
    list_snapshots,
)
from macrolens.tasks.workspace import Workspace

GATHERING = ("indicators", "spf", "sweden", "fred_series", "ea_md_qd")
_SINGLE = ("crises", "banking_crises", "jst", "gdp_vintages", "gdpnow", "nyfed_nowcast", "sample")
BUILT_IN = (*GATHERING, *FRED_PANELS, *_SINGLE)


@dataclass(frozen=True)
class Item:
    """A file to ingest. What is left out is taken from the file."""

    path: Path
    dataset: str | None = None
    vintage: str | None = None
    source: str | None = None
    options: dict[str, Any] = field(default_factory=dict)  # for the reader
    part: bool = False  # whether it is one of several files that make up its dataset
    fetched: bool = False  # from a publisher, whose dates `fetch` has checked already
    confirm: frozenset[str] = frozenset()  # series whose values are right, however they look
    targets: frozenset[tuple[str, str]] = frozenset()  # the dataset and series of each one forecast

    def parse(self) -> Parsed:
        parsed = read_file(self.path, layouts=layouts_for(self.dataset), **self.options)
        check_vintage(parsed, self.vintage or parsed.vintage, this_month())
        return parsed


def check_names(workspace: Workspace, dataset: str | None, vintage: str | None) -> None:
    if vintage is not None and not VINTAGE.fullmatch(vintage):
        raise InputError(f"The vintage '{vintage}' must be a year and a month, such as 2026-03.")
    if dataset is None:
        return
    if not re.fullmatch(r"[^\W_][\w-]{0,59}", dataset):
        raise InputError(
            f"The dataset name '{dataset}' must start with a letter or digit and have at most 60 "
            f"letters, digits, _ and -. Try '{slug(dataset)}'."
        )
    if dataset.lower() == "sample":
        raise InputError("The sample cannot be changed. Choose another name with --dataset.")
    for taken in (*BUILT_IN, *list_datasets(workspace)):
        if taken != dataset and taken.lower() == dataset.lower():  # one folder on macOS and Windows
            raise InputError(
                f"The dataset '{dataset}' differs from '{taken}' only in case. Use that."
            )


def place(workspace: Workspace, item: Item, parsed: Parsed) -> Snapshot:
    """The snapshot that a file would become, going by the file alone."""
    path = Path(item.path)
    # An option left at its default must not make the same file look new.
    options = {key: value for key, value in item.options.items() if value is not None}
    if not options.get("transformed"):
        options.pop("transformed", None)
    dataset = item.dataset or _dataset(path, parsed, "transformed" in options)
    triangle = _triangle(item, parsed)
    vintage = triangle[-1] if triangle else item.vintage or parsed.vintage
    source = item.source or path.name
    check_names(workspace, dataset, None)
    stored = list_snapshots(workspace, dataset)
    return Snapshot(
        dataset=dataset,
        vintage=vintage or this_month(),
        sequence=0,
        role=_role(dataset, parsed, item.part or _joins(stored, parsed)),
        corrected=parsed.layout in FRED_PANELS and "rev" in re.split("[^a-z]", path.stem.lower()),
        layout=parsed.layout,
        source=Path(source).name if Path(source).is_absolute() else source,
        sha256=sha256(path),
        options=options,
        path=path,
        triangle=triangle,
        dated=vintage is not None,
    )


def copies(stored: Sequence[Snapshot], snapshot: Snapshot) -> list[Snapshot]:
    """The stored snapshots of the same file, read in the same way, for the same vintage if any."""
    return [
        other
        for other in stored
        if (other.sha256, other.options) == (snapshot.sha256, snapshot.options)
        and (other.vintage == snapshot.vintage or not snapshot.dated)
    ]


def this_month() -> str:
    return f"{datetime.now(UTC):%Y-%m}"


def _triangle(item: Item, parsed: Parsed) -> tuple[str, ...]:
    if "vintage" not in parsed.observations:
        return ()
    vintages = tuple(sorted(parsed.observations.dropna(subset="value")["vintage"].unique()))
    if vintages and item.vintage not in (None, vintages[-1]):
        raise InputError(
            f"{Path(item.path).name} dates its own vintages, {vintages[0]} to {vintages[-1]}. "
            "Leave out --vintage."
        )
    return vintages


def _dataset(path: Path, parsed: Parsed, transformed: bool) -> str:
    # Studies read the publishers' datasets as levels, so transformed values stay out of them.
    if parsed.dataset and not transformed:
        return parsed.dataset
    name = slug(path.stem)
    return f"{name}_table" if name == "sample" or (transformed and name in BUILT_IN) else name


def slug(text: str) -> str:
    return re.sub(r"[^\w-]+", "_", text.lower()).strip("_-")[:60] or "table"


def _joins(stored: Sequence[Snapshot], parsed: Parsed) -> bool:
    """In a dataset that is made of several files, a user's table replaces only its own series."""
    roles = [each.role for each in stored if each.role != UPDATE]
    return parsed.dataset is None and roles[-2:] == [PART, PART]


def _role(dataset: str, parsed: Parsed, part: bool) -> str:
    if parsed.observations.empty and parsed.episodes.empty and len(parsed.series):
        return APPENDIX
    part = part or parsed.layout in TRIANGLES  # it replaces only its own series
    return PART if part or dataset in GATHERING or parsed.dataset in GATHERING else WHOLE
