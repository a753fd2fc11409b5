"""What the store tells users: the outcome of an import, and the state of the data."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from macrolens.models.data.codes import CODE_NAMES, choose_code
from macrolens.models.data.frequency import FREQUENCY_NAMES
from macrolens.models.errors import MacrolensError
from macrolens.tasks.readers.grid import some
from macrolens.tasks.store import snapshots
from macrolens.tasks.store.cache import Checked, checked, gather
from macrolens.tasks.store.changes import compare
from macrolens.tasks.store.content import span
from macrolens.tasks.store.dataset import load
from macrolens.tasks.store.intake import ImportResult
from macrolens.tasks.store.placement import this_month
from macrolens.tasks.workspace import Workspace

# Months after its last period by which a dataset that is refreshed each quarter has a newer one.
_STALE_AFTER = {"D": 4, "W": 4, "M": 4, "Q": 6, "Y": 24}
_SLOW = {"indicators": 3}  # further months: the BIS publishes credit half a year late
# Their studies know what to do with each series, so a code chosen from the values would mislead.
_UNCODED = ("indicators", "jst", "spf")


def describe(outcome: ImportResult, warnings: bool = True) -> list[str]:
    if outcome.status == "refused":
        return [f"Refused: {outcome.message}"]
    where = f"{Path(outcome.item.path).name} → {outcome.dataset}"
    if not (outcome.snapshot and outcome.snapshot.role == snapshots.APPENDIX):
        where += f" {outcome.vintage}"
    details = [*outcome.account] * warnings + [*outcome.notes]
    details += [f"Warning: {each}" for each in outcome.warnings if warnings]
    if outcome.snapshot and outcome.snapshot.held and not warnings:
        details.append(f"Left out as likely slips: {some(outcome.snapshot.held, 12)}.")
    return [f"{outcome.status.capitalize()}: {where}: {outcome.message}", *map(indented, details)]


def chosen_codes(workspace: Workspace, outcome: ImportResult) -> list[str]:
    """The transformation codes that suit a newly stored table that came with none."""
    if outcome.snapshot is None or outcome.status != "stored" or outcome.dataset in _UNCODED:
        return []
    part = checked(workspace, outcome.snapshot)
    series = part.table("series")
    if series["code"].notna().all():
        return []
    rows = part.table("observations")
    rows = rows[rows["series"].isin(series.loc[series["code"].isna(), "series"])]
    chosen: dict[int, dict[str, None]] = {}
    for (name, _), values in rows.groupby(["series", "country"], sort=False)["value"]:
        chosen.setdefault(choose_code(values.to_numpy()), {})[str(name)] = None
    lines = [f"{code} ({CODE_NAMES[code]}): {some(chosen[code], 40)}" for code in sorted(chosen)]
    heading = (
        "Transformation codes that suit these series. A study chooses again from what was known "
        "at the time, unless its `data.codes` setting names one."
    )
    return [indented(heading), *(indented(line, 4) for line in lines)] if lines else []


def overview(workspace: Workspace) -> tuple[list[str], list[str]]:
    """A table with a line for each dataset, and the problems that were met."""
    rows = [("dataset", "newest", "vintages", "holds", "span", "age")]
    problems: list[str] = []
    for dataset in snapshots.list_datasets(workspace):
        stored = snapshots.list_snapshots(workspace, dataset, appendices=True)
        problems += filter(None, map(snapshots.damage, stored))
        if not (vintages := snapshots.list_vintages(workspace, dataset)):
            rows += [(dataset, "", "0", "descriptions only", "", "")] * bool(stored)
            continue
        try:
            facts = _facts(_parts(workspace, dataset, vintages[-1]))
        except MacrolensError as error:
            facts = ("cannot be read", "", "")
            problems.append(str(error))
        rows.append((dataset, vintages[-1], str(len(vintages)), *facts))
    empty = ["There are no data yet. Add some with `macrolens fetch` or `macrolens import`."]
    return _table(rows) if rows[1:] else empty, list(dict.fromkeys(problems))


def history(workspace: Workspace, dataset: str) -> list[str]:
    """Each stored file of a dataset, and the warnings on its newest vintage."""
    newest = snapshots.select(workspace, dataset)
    stored = snapshots.list_snapshots(workspace, dataset)
    rows = [("vintage", "holds", "span", "hash", "source")]
    for each in snapshots.list_snapshots(workspace, dataset, withdrawn=True):
        try:
            holds, when, _ = _facts([checked(workspace, each)])
        except MacrolensError:
            holds, when = "CANNOT BE READ", ""
        source = each.source + " (update)" * (each.role == snapshots.UPDATE)
        if each not in snapshots.in_force(stored, each.vintage):
            source += " (superseded)" if each in stored else " (withdrawn)"
        rows.append((each.vintage, holds, when, each.sha256[:12], source))
    data = load(workspace, dataset)
    warnings = [*data.caveats, *data.warnings]
    if confirmed := [cell for snapshot in newest for cell in snapshot.confirmed]:
        warnings.append(f"Confirmed on import: {some(confirmed, 12)}.")
    heading = ["", f"Warnings on {newest[-1].vintage}"] if warnings else []
    return [*_table(rows), *heading, *map(indented, warnings)]


def withdrawal(workspace: Workspace, withdrawn: Sequence[snapshots.Snapshot]) -> list[str]:
    lines = [f"Withdrawn: {snapshot.label}" for snapshot in withdrawn]
    dataset = withdrawn[0].dataset
    if snapshots.list_snapshots(workspace, dataset):
        read = some(snapshot.label for snapshot in snapshots.select(workspace, dataset))
        lines.append(indented(f"Studies now read {read}."))
    else:
        lines.append(indented(f"The dataset {dataset} now has no data."))
    return [*lines, indented("The file stays for the audit. To use it again, import it again.")]


def changes(workspace: Workspace, dataset: str, old: str, new: str) -> list[str]:
    found = compare(load(workspace, dataset, old), load(workspace, dataset, new))
    lines = [f"{kind}: {text}" for kind, text in found.items()] or ["Nothing."]
    return [f"Changes in {dataset} from {old} to {new}", *map(indented, lines)]


def _parts(workspace: Workspace, dataset: str, vintage: str) -> list[Checked]:
    return [checked(workspace, each) for each in snapshots.select(workspace, dataset, vintage)]


def _facts(parts: Sequence[Checked]) -> tuple[str, str, str]:
    """What some snapshots hold, its span, and its age."""
    series = gather(parts)
    starts = parts[-1].table("episodes")["start"]
    if len(starts):  # a list of crises does not age: no crisis may have come since
        return f"{len(starts)} episodes", f"{starts.min()} to {starts.max()}", ""
    usual, countries = series["frequency"].mode()[0], series["country"].nunique()
    mostly = "mostly " * (series["frequency"].nunique() > 1)
    holds = f"{series['series'].nunique()} series, {mostly}{FREQUENCY_NAMES[usual]}"
    first, last = span(series)
    # The median, since one fresh series does not make a dataset fresh.
    ends = series["last_period"].map(lambda text: pd.Period(text).asfreq("M").ordinal)
    age = max(pd.Period(this_month()).ordinal - int(ends.median()), 0)
    stale = age > _STALE_AFTER[usual] + _SLOW.get(parts[0].snapshot.dataset, 0)
    return (
        holds + f", {countries} countries" * (countries > 1),
        f"{first} to {last}",
        f"{age} month{'s' * (age != 1)}" + ", stale" * stale,
    )


def _table(rows: Sequence[Iterable[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def indented(text: str, spaces: int = 2) -> str:
    margin = " " * (spaces + len(text) - len(text.lstrip()))
    return textwrap.fill(
        text.lstrip(),
        100,
        initial_indent=margin,
        subsequent_indent=f"{margin}  ",
        break_on_hyphens=False,
        break_long_words=False,
    )
