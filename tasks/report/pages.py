"""A study's report and its charts, whatever its kind."""

from collections.abc import Sequence

from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.results.tables import Results

__all__ = ["Chart", "figures", "write_report"]


def write_report(results: Results, others: Sequence[Results] = ()) -> str:
    """The HTML of a study's report. `others` are warning studies to sum up on its first screen."""
    return results.kind.page.page(results, others)


def figures(results: Results) -> dict[str, Chart]:
    """A study's main charts by name: each as its report first shows it."""
    return results.kind.page.figures(results)
