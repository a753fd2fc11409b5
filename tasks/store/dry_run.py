"""What importing a file would do. Nothing is stored."""

from pathlib import Path

import pandas as pd

from macrolens.models.errors import InputError
from macrolens.tasks.readers.account import account
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.store.admission import Arrival, admit
from macrolens.tasks.store.cache import content_of
from macrolens.tasks.store.content import arrange, typed
from macrolens.tasks.store.display import indented
from macrolens.tasks.store.placement import Item, place, this_month
from macrolens.tasks.store.snapshots import Snapshot
from macrolens.tasks.store.stamps import suite_file
from macrolens.tasks.store.validation import Verdict, validate
from macrolens.tasks.workspace import Workspace


def dry_run(workspace: Workspace | None, item: Item) -> tuple[list[str], str | None]:
    """The lines to show, and why the file would be refused. Validation needs a workspace."""
    name = Path(item.path).name
    try:
        parsed = item.parse()
        snapshot = place(workspace, item, parsed) if workspace else None
        if snapshot:
            parsed = known_in(parsed, snapshot.vintage, snapshot.dated, snapshot.dataset)
        else:
            stated = item.vintage or parsed.vintage
            parsed = known_in(parsed, stated or this_month(), dated=bool(stated))
        details = [*account(parsed), *parsed.notes]
        if workspace is None or snapshot is None:
            return [f"Read: {name}", *map(indented, details)], None
        arrival = Arrival.of(snapshot, arrange(parsed, snapshot.dataset))
    except InputError as error:
        return [], str(error)
    verdicts: dict[str, Verdict] = {}

    def validated(snapshot: Snapshot) -> pd.DataFrame:
        content = content_of(workspace, snapshot)
        verdict = verdicts[snapshot.id] = validate(
            content, snapshot.vintage, suite_file(workspace, snapshot)
        )
        if verdict.failures:
            raise InputError("\n  ".join([f"{name} fails validation:", *verdict.failures]))
        return typed(content.observations)

    refusal = None
    warnings: list[str] = []
    try:
        snapshot, is_new, notes, warnings = admit(workspace, item, arrival, (), validated)
        details += notes if is_new else ["It is already stored.", *notes]
        if snapshot.id not in verdicts:
            validated(snapshot)
    except InputError as error:
        refusal = str(error)
    warnings = [*verdicts.get(snapshot.id, Verdict()).warnings, *warnings]
    details += [f"Warning: {warning}" for warning in warnings]
    return [
        f"Read: {name} → {snapshot.dataset} {snapshot.vintage}",
        *map(indented, details),
    ], refusal
