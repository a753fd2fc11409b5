"""Charts, sentences and pages, built from stored results."""

from collections.abc import Sequence

from macrolens.tasks.report.chart import Chart
from macrolens.tasks.results import Results

__all__ = ["Chart", "figures", "write_report"]


def write_report(results: Results, others: Sequence[Results] = ()) -> str:
    """The HTML of a study's report. `others` are warning studies to sum up on its first screen."""
    # Imported here, so that one chart or explanation does not pay for every kind of page.
    from macrolens.tasks.report import briefing, warning

    return warning.page(results) if _warns(results) else briefing.page(results, others)


def figures(results: Results) -> dict[str, Chart]:
    """A study's main charts by name: each as its report first shows it."""
    from macrolens.tasks.report import briefing, warning

    return warning.figures(results) if _warns(results) else briefing.figures(results)


def _warns(results: Results) -> bool:
    return results.meta["kind"] == "warning"
