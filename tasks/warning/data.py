"""What an early-warning study reads from the workspace, and what study.json says of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.columns import series_of
from macrolens.models.errors import InputError, unknown
from macrolens.models.warning.calibration import LEVEL
from macrolens.models.warning.experts import AFTERMATH, LAST_LABEL, Advice
from macrolens.models.warning.indicators import Panel
from macrolens.models.warning.records import BASELINE, UNEXPLAINED
from macrolens.models.warning.settings import BASE_RATE, UNCALIBRATED
from macrolens.tasks.readers import read_file
from macrolens.tasks.results.provenance import describe_data
from macrolens.tasks.store.dataset import Dataset, load
from macrolens.tasks.studies.choice import Choice
from macrolens.tasks.warning.events import OtherRecord
from macrolens.tasks.warning.inputs import prepare
from macrolens.tasks.warning.settings import FRED_MD, SAMPLE, WarningStudy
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
        first = choice.sources[0]
        self.dataset = load(workspace, first.dataset, first.vintage, self.study.frequency)
        self.outdated = outdated(choice, self.study, self.dataset)
        self.others = self.history = None
        if events.others and events.others.dataset in choice.datasets:
            self.others = load(workspace, events.others.dataset)
        if self.study.history and self.study.history.dataset in choice.datasets:
            self.history = load(workspace, self.study.history.dataset, frequency="Y")
        self.record = load(workspace, events.dataset) if events.dataset else None
        episodes = [self.record.episodes] if self.record else []
        if events.recessions:
            # They are listed from the peak, which is the last month of the expansion.
            rows = [(str(pd.Period(each.start) + 1), each.end) for each in choice.params.recessions]
            dated = pd.DataFrame(rows, columns=["start", "end"])
            episodes.append(dated.assign(country=self.study.countries[0], kind="systemic"))
        self.inputs = prepare(
            self.study.model_copy(update={"dataset": first.dataset}),
            self.dataset.observations,
            pd.concat(episodes) if episodes else None,
            self.record.edition if self.record else None,
            OtherRecord(self.others.episodes, self.others.countries) if self.others else None,
            self.history.observations if self.history else None,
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
        if self.others and study.events.others:
            data.append(describe_data(self.choice, self.others, study.events.others.last))
        if self.history:
            last = self.history.observations["period"].max()
            data.append(describe_data(self.choice, self.history, last))
        labels = {name: each.label for name, each in study.experts.items()}
        labels |= {name: each.label or name for name, each in study.outside.items()}
        if any(each.calibrate for each in study.protocols.values()):
            labels |= {BASE_RATE: "Base rate", UNCALIBRATED: "Before calibration"}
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
            "experts": labels,
            "indicators": {name: each.label for name, each in study.indicators.items()} | PARTS,
            "data": data,
            "caveats": [*self.outdated, *self._caveats()],
            "outdated": self.outdated,
            "lacking": self._lacking(),
            "warnings": [
                *inputs.warnings,
                *self._idle(awake),
                *self.dataset.warnings,
            ],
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
            *self.dataset.caveats,
            *self._lacking(),
        ]
        return caveats + [
            f"The probabilities of '{name}' are taken on trust as made in the period they name."
            for name in self.outside
        ]

    def _lacking(self) -> list[str]:
        study, lacking = self.study, []
        if study.history and not self.history:
            lacking.append(
                f"The dataset {study.history.dataset} is not in the workspace, so no expert learns "
                "from the long history. Add it with `macrolens import`."
            )
        if study.events.others and not self.others:
            lacking.append(
                f"The dataset {study.events.others.dataset} is not in the workspace, so the "
                "countries outside `countries` are not scored. Add it with `macrolens import`."
            )
        return lacking

    def _idle(self, awake: Mapping[str, list[str]]) -> list[str]:
        """Those that lack the long history are left to `_lacking`."""
        study = self.study
        able = [
            name for name, each in study.experts.items() if self.history or each.sample != "history"
        ]
        return [
            f"Under '{protocol}', these experts never had the data or the events to learn from: "
            f"{', '.join(idle)}."
            for protocol, models in awake.items()
            if (
                idle := [
                    name
                    for name in study.experts_under(protocol)
                    if name in able and name not in models
                ]
            )
        ]


def outdated(choice: Choice, study: WarningStudy, read: Dataset) -> list[str]:
    """A warning, if another dataset could serve the study and has a newer vintage."""
    advice = f"Add a newer {read.name} with `macrolens fetch`."
    if study.spare == FRED_MD:
        advice = f"Set `dataset: [{FRED_MD}, {SAMPLE}]` for this study in params.yaml."
    return [
        f"This reading is out of date: it rests on {read.name} of {read.vintage}, but the "
        f"workspace has {each.dataset} of {each.vintage}. {advice}"
        for each in choice.sources
        if each.dataset == study.spare and each.vintage > read.vintage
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
