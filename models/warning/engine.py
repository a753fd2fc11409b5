"""The early-warning engine: indicators, then a job per expert, then the rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macrolens.models.settings import COMBINED
from macrolens.models.warning.combine import Combination, combine
from macrolens.models.warning.design import Design
from macrolens.models.warning.experts import Advice, Job
from macrolens.models.warning.indicators import Panel, Publication, build_panel
from macrolens.models.warning.labels import Chronology


@dataclass(frozen=True)
class Backtest:
    """One protocol's record. Arrays are periods × countries, as in the panel."""

    protocol: str
    design: Design
    panel: Panel
    chronology: Chronology
    labels: np.ndarray
    advice: Mapping[str, Advice]
    members: list[str]  # the experts behind `combined`
    combination: Combination
    probabilities: Mapping[str, np.ndarray]  # of `combined`, each rule and each expert


def panel_of(design: Design, levels: Mapping[str, pd.DataFrame]) -> Panel:
    """The study's countries come first, in their order, and then any others."""
    publication = Publication(
        design.frequency, design.lag, design.lags, design.carry, design.smoothing
    )
    needed = design.features(design.benchmark, next(iter(design.protocols)))
    others = _others(design, levels, needed) if design.other_countries else []
    panel = build_panel(levels, design.indicators, publication, design.countries, others)
    benchmarked = np.isfinite(panel.only(needed).values).any(axis=2)
    benchmarked[:, : len(design.countries)] = True
    return replace(panel, present=panel.present & benchmarked)


def _others(design: Design, levels: Mapping[str, pd.DataFrame], features: list[str]) -> list[str]:
    indicators = {feature.partition("|")[0] for feature in features}
    series = [each for name in indicators for each in design.indicators[name].series(name)]
    areas = {area for name in series if name in levels for area in levels[name]}
    # ISO 3166 leaves codes in X to users: XM is the euro area, and 5R a group of countries.
    countries = {area for area in areas if len(area) == 2 and area.isalpha() and area[0] != "X"}
    return sorted(countries - set(design.countries))


def jobs_of(design: Design, panel: Panel, chronology: Chronology) -> dict[tuple[str, str], Job]:
    """A job per protocol and expert. One left without features sleeps, and has none."""
    jobs = {}
    for name, protocol in design.protocols.items():
        for expert, settings in design.experts.items():
            if features := design.features(expert, name):
                jobs[name, expert] = Job(
                    f"{expert} ({name})",
                    settings,
                    protocol,
                    panel.only(features),
                    chronology,
                    len(design.countries),
                    design.refit,
                    design.seed,
                )
    return jobs


def advised(
    design: Design, name: str, panel: Panel, chronology: Chronology, advice: Mapping[str, Advice]
) -> Backtest:
    """The experts' own record under the protocol `name`, as yet with no members and no rule."""
    protocol = design.protocols[name]
    out_of_sample = np.arange(len(panel.periods))[:, None] >= panel.position(protocol.start)
    own = {each: np.where(out_of_sample, advice[each].probability, np.nan) for each in advice}
    empty = Combination(np.full(panel.present.shape, np.nan), np.zeros((*panel.present.shape, 0)))
    labels = chronology.labels(protocol)
    return Backtest(name, design, panel, chronology, labels, advice, [], empty, own)


def backtest(
    design: Design, name: str, panel: Panel, chronology: Chronology, advice: Mapping[str, Advice]
) -> Backtest:
    """Combine the `advice` given under the protocol `name`. Outside experts are always members."""
    protocol = design.protocols[name]
    start = int(np.clip(panel.position(protocol.start), 0, len(panel.periods)))
    labels = chronology.labels(protocol)
    learnt = np.where(np.arange(labels.shape[1]) < len(design.countries), labels, np.nan)
    members = [
        expert
        for expert in advice
        if expert in (protocol.members or advice) or expert not in design.experts
    ]

    def played(rule: str, experts: list[str]) -> Combination:
        stacked = np.dstack([advice[expert].probability for expert in experts])
        return combine(stacked, learnt, rule, protocol, start, chronology.delay)

    combination = played(protocol.rule, members)
    probabilities = {COMBINED: combination.probability}
    for rule in dict.fromkeys(["uniform", *design.rules]):
        probabilities[rule] = played(rule, list(advice)).probability
    alone = advised(design, name, panel, chronology, advice)
    probabilities.update(alone.probabilities)
    return replace(alone, members=members, combination=combination, probabilities=probabilities)
