"""A study's report and its charts, whatever its kind."""

from collections.abc import Sequence

from macrolens.tasks.report.charts.chart import Chart
from macrolens.tasks.results.tables import Results

__all__ = ["Chart", "figures", "write_report"]


def write_report(results: Results, others: Sequence[Results] = ()) -> str:
    """The HTML of a study's report. `others` are warning studies to sum up on its first screen."""
    # Each kind of page is imported when needed, since the other's imports take a second.
    if results.meta["kind"] == "warning":
        from macrolens.tasks.report.warning import page

        return page.page(results)
    from macrolens.tasks.report.forecast import briefing

    return briefing.page(results, others)


def figures(results: Results) -> dict[str, Chart]:
    """A study's main charts by name: each as its report first shows it."""
    if results.meta["kind"] == "warning":
        from macrolens.tasks.report.warning import page

        return page.figures(results)
    from macrolens.tasks.report.forecast import briefing

    return briefing.figures(results)
