"""What each correction can have changed, as an entry's own data show it.

A function gives the rows, or None where the fault that was corrected did not arise.
"""

from typing import NamedTuple

from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.data.frequency import is_coarser
from macrolens.models.outlook.specifications import reads_complete_quarters, reads_only_its_target
from macrolens.tasks.record.entries import Entry, Rows
from macrolens.tasks.report.forecast.study import Target
from macrolens.tasks.results.tables import Results
from macrolens.tasks.store import cache, snapshots
from macrolens.tasks.workspace import Workspace


class Recomputation(NamedTuple):
    entry: Entry
    inputs: Workspace  # with just the data that the entry read
    results: Results


def every_row(recomputation: Recomputation) -> Rows | None:
    return {}


def averaged_series(recomputation: Recomputation) -> Rows | None:
    inputs, frequency = recomputation.inputs, recomputation.entry.meta["frequency"]
    for snapshot in snapshots.list_snapshots(inputs):
        published = cache.read(snapshot).observations["frequency"].unique()
        if any(is_coarser(frequency, finer) for finer in published):
            return {}
    return None


def targets_with_holes(recomputation: Recomputation) -> Rows | None:
    meta = recomputation.results.meta
    targets = [
        name
        for name, target in meta["settings"]["targets"].items()
        for words in ("has no value for", "was not out for")
        if any(caveat.startswith(f"{target['series']} {words}") for caveat in meta["caveats"])
    ]
    return {"target": targets} if targets else None


def targets_with_scaled_weights(recomputation: Recomputation) -> Rows | None:
    results = recomputation.results
    targets = [name for name in results.meta["targets"] if Target(results, name).weight_total > 1]
    return {"target": targets} if targets else None


def seasonal_targets(recomputation: Recomputation) -> Rows | None:
    targets = recomputation.entry.meta["targets"]
    return {"target": [name for name, target in targets.items() if target.get("seasonal")]}


def random_walks_of_levels(recomputation: Recomputation) -> Rows | None:
    """Their combinations change with them."""
    settings = recomputation.entry.meta["settings"]
    others = {
        name
        for name, model in settings["models"].items()
        if ((model or {}).get("model") or name) != "rw"
    }
    return {
        "target": [
            name for name, target in settings["targets"].items() if target["report"] == "level"
        ],
        "model": sorted({*recomputation.results.table("forecasts")["model"]} - others),
    }


def earlier_last_origin(recomputation: Recomputation) -> Rows | None:
    then, now = recomputation.entry.meta["data"][0], recomputation.results.meta["data"][0]
    return {} if now["last_period"] < then["last_period"] else None


def quarterly_regressions(recomputation: Recomputation) -> Rows | None:
    """An outlook's models that read indicators on complete quarters, and the combinations."""
    study = ForecastStudy.model_validate(recomputation.results.meta["settings"])
    others = {
        model
        for model in study.models
        if reads_only_its_target(study, model)
        or not reads_complete_quarters(study, model, study.targets)
    }
    if others == study.models.keys():
        return None
    return {"model": sorted({*recomputation.results.table("forecasts")["model"]} - others)}
