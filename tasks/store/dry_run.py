"""What importing a file would do. Nothing is written."""

from pathlib import Path

from macrolens.models.errors import InputError
from macrolens.tasks.readers.account import account
from macrolens.tasks.readers.future import known_in
from macrolens.tasks.store.content import arrange
from macrolens.tasks.store.display import indented
from macrolens.tasks.store.placement import Item, place, this_month
from macrolens.tasks.store.stamps import suite_file
from macrolens.tasks.store.validation import validate_many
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
        files = [(arrange(parsed, snapshot.dataset), snapshot.vintage)]
        (verdict,) = validate_many(files, suite_file(workspace, snapshot))
    except InputError as error:
        return [], str(error)
    details += [f"Warning: {each}" for each in verdict.warnings]
    lines = [f"Read: {name} → {snapshot.dataset} {snapshot.vintage}", *map(indented, details)]
    refusal = "\n  ".join([f"{name} fails validation:", *verdict.failures])
    return lines, refusal if verdict.failures else None
