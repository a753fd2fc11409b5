"""Charts, sentences and pages, built from stored results."""

from collections.abc import Sequence
from importlib import import_module

from macrolens.tasks.report.chart import Chart
from macrolens.tasks.results import Results

__all__ = ["Chart", "figures", "write_report"]


def write_report(results: Results, others: Sequence[Results] = ()) -> str:
    """The HTML of a study's report. `others` are warning studies to sum up on its first screen."""
    if results.meta["kind"] == "warning":
        return import_module("macrolens.tasks.report.warning").page(results)
    from macrolens.tasks.report import briefing

    return briefing.page(results, others)


def figures(results: Results) -> dict[str, Chart]:
    """A study's main charts by name: each as its report first shows it."""
    from macrolens.tasks.report import briefing

    return briefing.figures(results)
