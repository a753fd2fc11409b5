"""Putting a study's report beside its tables."""

from functools import cache
from importlib import import_module

from macrolens.tasks.files import write_text
from macrolens.tasks.pipeline import stamps
from macrolens.tasks.report.pages import write_report
from macrolens.tasks.results.tables import Results
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.workspace import Workspace


@cache
def warm_up() -> None:
    """Load what scores and reports need. After the fits, the other cores would wait for it."""
    import_module("arch.bootstrap")
    import_module("macrolens.tasks.report.page.shell").chart_library()


def write_page(workspace: Workspace, choice: Choice, results: Results) -> None:
    page = write_report(results, stamps.briefed(workspace, choice))
    write_text(results.folder / "report.html", page)
