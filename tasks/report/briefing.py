"""The report of a forecast study."""

from collections.abc import Sequence

from macrolens.tasks.report import charts, shell
from macrolens.tasks.report.blocks import Section
from macrolens.tasks.report.chart import Chart
from macrolens.tasks.report.study import targets
from macrolens.tasks.report.weights import read_batches
from macrolens.tasks.results import Results


def page(results: Results, others: Sequence[Results] = ()) -> str:
    return shell.render(results.meta, [Section("Forecasts", list(figures(results).values()))])


def figures(results: Results) -> dict[str, Chart]:
    found = []
    for target in targets(results):
        for batch in read_batches(target, target.latest.head(1)):
            data = batch.frame(target.latest.head(0))
            found.append(
                charts.weights_chart(target, charts.weights_titles(target, batch)[0], data)
            )
            found.append(charts.path_chart(target, charts.path_titles(target, batch)[0], data))
    return {chart.name: chart for chart in found}
