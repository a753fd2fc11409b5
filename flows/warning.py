"""An early-warning study: train the experts, aggregate them, explain the result."""

from prefect import flow

from macrolens.flows.context import Computed, Run
from macrolens.flows.fan_out import fan_out
from macrolens.models.warning import engine
from macrolens.models.warning.experts import Advice
from macrolens.models.warning.records import records
from macrolens.models.warning.scoring import scores
from macrolens.tasks.results.tables import ResultsWriter
from macrolens.tasks.tracking.warning_entries import entries
from macrolens.tasks.warning.data import WarningData


def compute(run: Run, writer: ResultsWriter) -> Computed:
    data = WarningData(run.workspace, run.choice)
    study, panel, chronology = data.study, data.inputs.panel, data.inputs.chronology
    jobs = engine.jobs_of(study, panel, chronology)
    keys = dict(zip(jobs, fan_out(run, list(jobs.values())), strict=True))
    backtests: list[engine.Backtest] = []

    @flow(name="aggregate", flow_run_name=f"aggregate {run}")
    def aggregate() -> None:
        for protocol in study.protocols:
            advice = {
                expert: Advice(**run.cache.read(key, "advice"))
                for (under, expert), key in keys.items()
                if under == protocol
            }
            backtests.append(
                engine.backtest(study, protocol, panel, chronology, advice | data.outside)
            )
            for name, table in scores(backtests[-1]):
                writer.add(name, table)

    @flow(name="explain", flow_run_name=f"explain {run}")
    def explain() -> None:
        for backtest in backtests:
            for name, table in records(backtest):
                writer.add(name, table)

    aggregate()
    explain()
    return Computed(data.describe(backtests), entries)
