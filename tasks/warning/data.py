"""What an early-warning study reads from the workspace, and what study.json says of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.columns import series_of
from macrolens.models.errors import InputError, unknown
from macrolens.models.warning.experts import AFTERMATH, LAST_LABEL, Advice
from macrolens.models.warning.indicators import Panel
from macrolens.models.warning.records import BASELINE, UNEXPLAINED
from macrolens.models.warning.scoring import LEVEL
from macrolens.tasks.readers import read_file
from macrolens.tasks.results.provenance import describe_data
from macrolens.tasks.store.dataset import load
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.warning.inputs import prepare
from macrolens.tasks.warning.settings import WarningStudy
from macrolens.tasks.workspace import Workspace

PARTS = {
    BASELINE: "Baseline",
    UNEXPLAINED: "Outside judgement, unexplained",
    series_of(LAST_LABEL): "The last known label",
    series_of(AFTERMATH): "A recent crisis",
}


class WarningData:
    def __init__(self, workspace: Workspace, choice: Choice) -> None:
        assert isinstance(choice.study, WarningStudy)
        self.choice, self.study, events = choice, choice.study, choice.study.events
        self.dataset = load(workspace, self.study.dataset, self.study.vintage, self.study.frequency)
        self.record = load(workspace, events.dataset) if events.dataset else None
        episodes = [self.record.episodes] if self.record else []
        if events.recessions:
            # They are listed from the peak, which is the last month of the expansion.
            rows = [(str(pd.Period(each.start) + 1), each.end) for each in choice.params.recessions]
            dated = pd.DataFrame(rows, columns=["start", "end"])
            episodes.append(dated.assign(country=self.study.countries[0], kind="systemic"))
        self.inputs = prepare(
            self.study,
            self.dataset.observations,
            pd.concat(episodes) if episodes else None,
            self.record.vintage if self.record else None,
        )
        self.outside = {
            name: read_outside(workspace.root / each.file, self.inputs.panel)
            for name, each in self.study.outside.items()
        }

    def describe(self, members: list[str], awake: Mapping[str, list[str]]) -> dict[str, Any]:
        """`awake` has, by protocol, the models that gave any probability."""
        study, inputs = self.study, self.inputs
        data = [describe_data(self.choice, self.dataset, inputs.last_period)]
        if self.record and self.record.name != self.dataset.name:
            data.append(describe_data(self.choice, self.record, inputs.last_recorded or ""))
        outside = {name: each.label or name for name, each in study.outside.items()}
        return {
            "frequency": study.frequency,
            "event": study.events.name,
            "lead": study.lead,
            "delay": inputs.chronology.delay,
            "level": LEVEL,
            "countries": study.countries,
            "protocols": list(study.protocols),
            "benchmark": study.benchmark,
            "rule": next(iter(study.protocols.values())).rule,
            "members": members,
            "experts": {name: each.label for name, each in study.experts.items()} | outside,
            "indicators": {name: each.label for name, each in study.indicators.items()} | PARTS,
            "data": data,
            "caveats": self._caveats(),
            "warnings": [*inputs.warnings, *_idle(study, awake), *self.dataset.warnings],
            "published": [
                {"country": country, "model": model, "metric": metric, "value": value}
                for metric, countries in study.published.items()
                for country, models in countries.items()
                for model, value in models.items()
            ],
        }

    def _caveats(self) -> list[str]:
        caveats = [
            f"Look-ahead: under the protocol '{name}', experts learn labels that nobody knew at "
            "the time. Its scores are not attainable in real time."
            for name, protocol in self.study.protocols.items()
            if protocol.look_ahead
        ]
        caveats += [
            "Indicators wait for their publication lags, but are today's revised figures, and "
            "the events are as they were dated afterwards.",
            *self.inputs.caveats,
        ]
        return caveats + [
            f"The probabilities of '{name}' are taken on trust as made in the period they name."
            for name in self.outside
        ]


def _idle(study: WarningStudy, awake: Mapping[str, list[str]]) -> list[str]:
    return [
        f"Under '{protocol}', these experts never had the data or the events to learn from: "
        f"{', '.join(idle)}."
        for protocol, models in awake.items()
        if (idle := [name for name in study.experts if name not in models])
    ]


def read_outside(path: Path, panel: Panel) -> Advice:
    """An outside expert, from a table of country, period and probability. It sleeps elsewhere."""
    rows = read_file(path).observations
    rows = rows[rows["series"].str.casefold() == "probability"]
    probability = np.full(panel.present.shape, np.nan)
    frequency, first, last = panel.periods.freqstr[0], panel.periods[0], panel.periods[-1]
    only = panel.countries[0] if len(panel.countries) == 1 else ""
    if rows.empty or not (only or (rows["country"] != "").all()):
        raise InputError(f"{path.name} needs the columns country, period and probability.")
    for row in rows.itertuples():
        if (country := row.country or only) not in panel.countries:
            raise InputError(f"{path.name}: {unknown('country', country, panel.countries)}")
        place = f"{path.name}, {country} in {row.period}"
        if row.frequency != frequency or not 0 <= panel.position(row.period) < len(probability):
            raise InputError(
                f"{place}: the study's periods run from {first} to {last}. Date each probability "
                "by the period in which it was made."
            )
        if not 0 <= row.value <= 1:
            raise InputError(f"{place}: the probability is {row.value:g}. Write 25% as 0.25.")
        probability[panel.position(row.period), panel.countries.index(country)] = row.value
    return Advice(probability)
