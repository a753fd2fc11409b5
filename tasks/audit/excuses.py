"""Which of an audit's differences the corrections made since an entry account for."""

import operator
import re
from collections.abc import Callable, Sequence
from functools import reduce
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq

from macrolens.tasks.audit import corrections
from macrolens.tasks.audit.misread import misread_files
from macrolens.tasks.audit.reach import Recomputation
from macrolens.tasks.audit.scratch import inputs_of
from macrolens.tasks.audit.tables import difference
from macrolens.tasks.record.entries import Entry, Rows
from macrolens.tasks.record.recording import excerpt
from macrolens.tasks.results.tables import Results
from macrolens.tasks.workspace import Workspace

# In the other tables, such as the scores, one model's figures can depend on another's.
_BY_MODEL = ("forecasts", "weights")


def unexcused(
    workspace: Workspace,
    entry: Entry,
    stored: Path | None,
    folder: Path,
    differences: dict[str, str],
    tolerance: float,
    say: Callable[[str], None],
) -> list[str]:
    """Names each correction that accounts for a difference, and gives the other differences."""
    if not differences:
        return []
    made = _corrections(workspace, entry, Results(folder))
    left = dict(differences)
    excused = set()
    for name in differences:
        table = name.removesuffix(".parquet")
        if reached := [rows for correction, rows in made if correction.can_change(table)]:
            if detail := _beyond(reached, entry, stored, folder, table, tolerance):
                left[name] = f"Recomputed, {name} differs where no correction reaches: {detail}."
            else:
                excused.add(name)
    for correction, _ in made:
        if files := sorted(name for name in excused if correction.can_change(Path(name).stem)):
            say(f"  Corrected since this entry ({correction.name}): {correction.description}")
            for name in files:
                if name in left:
                    say(f"    {left.pop(name)}")
    return list(left.values())


def _corrections(
    workspace: Workspace, entry: Entry, results: Results
) -> list[tuple[corrections.Correction, Rows]]:
    """Those that touch this entry, each with the rows that it can change."""
    caveats = " ".join(results.meta["caveats"])
    with inputs_of(workspace, entry) as inputs:
        made = [*misread_files(inputs, entry), *corrections.since(entry.manifest or {}, entry.meta)]
        return [
            (correction, rows)
            for correction in made
            if re.search(correction.caveat, caveats)
            and (rows := correction.rows(Recomputation(entry, inputs, results))) is not None
        ]


def _beyond(
    reached: Sequence[Rows],
    entry: Entry,
    stored: Path | None,
    folder: Path,
    table: str,
    tolerance: float,
) -> str | None:
    """A table's first difference outside these rows."""
    name = f"{table}.parquet"
    if not all(reached):
        return None
    if not (recorded := (stored or entry.folder) / name).is_file():
        return None if (folder / name).is_file() else "it is missing"
    columns = {*pq.read_schema(recorded).names} - (set() if table in _BY_MODEL else {"model"})
    conditions = [
        [pc.field(column).isin(values) for column, values in rows.items() if column in columns]
        for rows in reached
    ]
    if not all(conditions):
        return None
    spared = ~reduce(operator.or_, (reduce(operator.and_, parts) for parts in conditions))
    before = pq.read_table(recorded, filters=spared)
    if not (folder / name).is_file():
        return "it is missing" if len(before) else None
    now = excerpt(folder, table, {} if stored else entry["kept"][table]).filter(spared)
    return difference(before, now, tolerance)
