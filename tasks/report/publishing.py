"""Putting a study's report beside its tables."""

from collections.abc import Callable
from functools import partial

from macrolens.models.work import Defer, at_once
from macrolens.tasks.files import write_text
from macrolens.tasks.pipeline import stamps
from macrolens.tasks.report.pages import write_report
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace


def start_page(
    workspace: Workspace, choice: Choice, results: Results, defer: Defer
) -> Callable[[], None]:
    """Calling what it gives waits for the page, and stores it."""
    others = stamps.briefed(workspace, choice)
    page = defer(partial(write_report, results, others), f"the report of {choice.name}")
    return lambda: write_text(results.folder / "report.html", page())


def write_page(workspace: Workspace, choice: Choice, results: Results) -> None:
    start_page(workspace, choice, results, at_once)()
