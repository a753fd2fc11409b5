"""What the explain stage stores for risks and scenarios, as of the newest month."""

from collections.abc import Sequence

import pandas as pd

from macrolens.models.backtest.explanation_tables import Episodes
from macrolens.models.outlook.plan import OutlookPlan
from macrolens.models.risks.forest import tail_episodes, weighted_quantiles
from macrolens.models.risks.jobs import ForestJob, FutureJob, RiskJob
from macrolens.models.risks.simulation import PROBABILITIES
from macrolens.models.work import JobStore, Tables

# In order of preference. A bridge adds the quarterly targets to its own BVAR's series.
MODELS = {
    FutureJob: ("bridge", "bvar"),
    ForestJob: ("random_forest", "extra_trees", "honest_forest", "bagging"),
}


def risk_jobs(plan: OutlookPlan, store: JobStore) -> list[RiskJob]:
    study, window, as_of = plan.study, next(iter(plan.study.windows)), plan.as_of[-1]
    jobs: list[RiskJob] = []
    for job, kinds in MODELS.items():
        named = (k for kind in kinds for k, v in study.models.items() if (v.model or k) == kind)
        for model in named:
            if fitted := plan.fitted(model, window, as_of, store):
                jobs.append(job(f"risks {model} {as_of}", model, fitted, plan.months[-1]))
                break
    return jobs


def risk_tables(jobs: Sequence[RiskJob], store: JobStore, episodes: Episodes) -> Tables:
    for job in jobs:
        notes = [f"The risks from {job.model} failed. {it}" for it in store.read(job, "failures")]
        yield "_caveats", pd.DataFrame({"caveat": notes})
        for name, rows in store.read(job, "tables").items():
            if isinstance(job, FutureJob):
                yield name, rows
            elif len(rows):
                periods = rows.iloc[0][["first_period", "period"]].to_dict()
                keys = {"target": name, "model": job.model, "as_of": str(job.month.as_of)} | periods
                values = weighted_quantiles(rows, PROBABILITIES)
                quantiles = {"probability": PROBABILITIES, "value": values}
                yield "forest_quantiles", pd.DataFrame(keys | quantiles)
                yield "tail_episodes", pd.DataFrame(keys | dict(tail_episodes(rows, episodes)))
