"""A scenario on a study's stored results. It fits nothing, and reads no data but the conditions."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from macrolens.models.errors import InputError, unknown
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.risks import conditions
from macrolens.models.risks.conditions import StatedValue
from macrolens.models.risks.scenarios import Baseline, ScenarioTables, stored_future
from macrolens.models.risks.settings import STATED, Scenario, Stated
from macrolens.models.settings import COMBINED, checked
from macrolens.tasks.explaining.on_demand import open_study
from macrolens.tasks.workspace import Workspace


class StoredOutlook:
    def __init__(self, workspace: Workspace, study: str | None) -> None:
        self.workspace, self.results = workspace, open_study(workspace, study)
        self.name, meta = self.results.folder.name, self.results.meta
        future, targets = stored_future(self.results), meta["settings"]["targets"]
        fields = ("series", "transform", "annualise", "floor")
        self.as_of = pd.Period(meta["as_of"], "M")
        self.baseline = Baseline(
            future,
            {name: Quantity(*(own[each] for each in fields)) for name, own in targets.items()},
            self.results.table("paths", model=COMBINED, as_of=meta["as_of"]),
            self.results.rows("quantiles", as_of=meta["as_of"]),
        )

    @cached_property
    def listed(self) -> dict[str, Any]:
        """The study's scenarios as params.yaml has them now, or else as they were when it ran."""
        written = (self.workspace.params().get("studies") or {}).get(self.name) or {}
        ran = self.results.meta["settings"].get("scenarios") or {}
        return ran | checked(
            TypeAdapter(dict[str, Any]), written.get("scenarios") or {}, "scenarios"
        )

    def of_name(self, name: str) -> tuple[str, ScenarioTables]:
        """Its label, and its tables."""
        if name not in self.listed:
            raise unknown("scenario", name, self.listed)
        scenario = checked(TypeAdapter(Scenario), self.listed[name], f"scenarios.{name}")
        values = conditions.of_scenario(scenario, self.baseline.future, self.as_of)
        return scenario.label or name, self.baseline.given(values)

    def of_frame(self, frame: pd.DataFrame, stated: str) -> ScenarioTables:
        return self.baseline.given(conditions.of_frame(frame, _stated(stated)))

    def of_file(
        self, path: Path, stated: str, **options: Any
    ) -> tuple[ScenarioTables, Sequence[str]]:
        """Its tables, and what the reader decided."""
        from macrolens.tasks.readers.read import read_file

        parsed, kind = read_file(path, projections=True, **options), _stated(stated)
        try:
            conditions.check_count(len(parsed.observations))
            values = [
                StatedValue(row.series, pd.Period(row.period, row.frequency), row.value, kind)
                for row in parsed.observations.itertuples()
            ]
            return self.baseline.given(values), parsed.notes
        except InputError as error:  # what the reader decided may be the cause
            raise InputError(" ".join([f"{path.name}: {error}", *parsed.notes])) from None


def _stated(stated: Any) -> Stated:
    if stated not in STATED:
        raise unknown("way to state conditions", stated, STATED)
    return stated


def scenario(
    study: str,
    conditions: pd.DataFrame | str,
    workspace: str | os.PathLike[str] = ".",
    *,
    stated: str = "level",
    details: bool = False,
) -> pd.DataFrame:
    """The outlook if some series take stated paths: `target, measure, period, baseline, forecast`.

    This is what has gone with such paths in history, and not the causal effect of a policy.

    Args:
        conditions: future values in the data's own units, with a monthly or quarterly PeriodIndex,
            a column per series and NaN where free. Or the name of a scenario in params.yaml.
        stated: "level", or "change" or "percent" for gaps to the baseline.
        details: add the 80% bands, each series' effect, and the conditions' `probability`.
    """
    outlook = StoredOutlook(Workspace.open(Path(workspace)), study)
    if isinstance(conditions, str):
        tables = outlook.of_name(conditions)[1]
    elif isinstance(conditions, pd.DataFrame):
        tables = outlook.of_frame(conditions, stated)
    else:
        raise InputError(
            f"The conditions are of type {type(conditions).__name__}. Give a DataFrame with a "
            "column per series, or the name of a scenario in params.yaml."
        )
    keys = ["target", "measure", "period"]
    if not details:
        return tables.scenarios[[*keys, "baseline", "forecast"]]
    effects = tables.scenario_effects.pivot(index=keys, columns="series", values="effect")
    found = tables.scenarios.join(effects.add_prefix("effect_"), on=keys)
    return found.assign(probability=tables.scenario_conditions["probability"].iloc[0])
