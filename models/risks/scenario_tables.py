"""The tables of the scenarios in a study's settings."""

from collections.abc import Mapping, Sequence

import pandas as pd

from macrolens.models.errors import InputError
from macrolens.models.nowcast.estimator import Quantity
from macrolens.models.risks.conditions import of_scenario
from macrolens.models.risks.scenarios import Baseline, stored_future
from macrolens.models.risks.settings import Scenario
from macrolens.models.settings import COMBINED
from macrolens.models.work import StoredTables, Tables


def scenario_tables(
    scenarios: Mapping[str, Scenario],
    quantities: Mapping[str, Quantity],
    stored: StoredTables,
    paths: Sequence[pd.DataFrame],
    quantiles: Sequence[pd.DataFrame],
) -> Tables:
    """`paths` and `quantiles` are the newest month's rows.

    A scenario that the data have overtaken is left out with a note, so that the outlook still runs.
    """
    for name, scenario in scenarios.items():
        try:
            combined = pd.concat(paths) if paths else pd.DataFrame(columns=["model"])
            combined = combined[combined["model"] == COMBINED]
            if combined.empty:
                raise InputError(f"There is no `{COMBINED}` forecast to start from.")
            bands = pd.concat(quantiles) if quantiles else pd.DataFrame()
            baseline = Baseline(stored_future(stored), quantities, combined, bands)
            as_of = pd.Period(combined["as_of"].iloc[0], "M")
            tables = baseline.given(of_scenario(scenario, baseline.future, as_of))
        except InputError as error:
            note = f"The scenario {name} is left out. {error}"
            yield "_caveats", pd.DataFrame({"caveat": [note]})
            continue
        for table, rows in tables._asdict().items():
            yield table, rows.assign(scenario=name)[["scenario", *rows]]
