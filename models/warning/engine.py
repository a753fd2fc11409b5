"""The early-warning engine: indicators, then a job per expert, then the rules."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macrolens.models.data.columns import series_of
from macrolens.models.errors import InputError
from macrolens.models.settings import COMBINED, PER_YEAR
from macrolens.models.warning.calibration import Calibration, Evidence, calibrate
from macrolens.models.warning.combine import Combination, combine
from macrolens.models.warning.experts import Advice, Job, LongHistory
from macrolens.models.warning.indicators import Panel, Publication, build_panel
from macrolens.models.warning.labels import Chronology
from macrolens.models.warning.settings import UNCALIBRATED, WarningSettings


@dataclass(frozen=True)
class Backtest:
    """One protocol's record. Arrays are periods × countries, as in the panel."""

    protocol: str
    study: WarningSettings
    panel: Panel
    chronology: Chronology
    labels: np.ndarray
    advice: Mapping[str, Advice]
    members: list[str]  # the experts behind `combined`
    combination: Combination
    probabilities: Mapping[str, np.ndarray]  # of `combined`, each rule and each expert
    history: LongHistory | None = None
    # With it, the combination's weights sum to less than 1, and the base rate has the rest.
    calibration: Calibration | None = None

    def learns_from_history(self, expert: str) -> bool:
        return expert in self.study.experts and self.study.experts[expert].sample == "history"

    def indicator_counts(self) -> tuple[np.ndarray, int]:
        """Of the indicators that `combined` may use: those available in each cell, and all."""
        features = {name for expert in self.members for name in self.advice[expert].features}
        seen: dict[str, np.ndarray] = {}
        for column, feature in enumerate(self.panel.features):
            if feature in features:
                given = np.isfinite(self.panel.values[:, :, column])
                seen[series_of(feature)] = seen.get(series_of(feature), False) | given
        return sum(seen.values(), np.zeros(self.labels.shape, int)), len(seen)


def panel_of(study: WarningSettings, levels: Mapping[str, pd.DataFrame]) -> Panel:
    """The study's countries come first, in their order, and then any others."""
    publication = Publication(study.frequency, study.lag, study.lags, study.carry, study.smoothing)
    needed = study.features(study.benchmark, next(iter(study.protocols)))
    others = _others(study, levels, needed) if study.other_countries else []
    panel = build_panel(levels, study.indicators, publication, study.countries, others)
    benchmarked = np.isfinite(panel.only(needed).values).any(axis=2)
    benchmarked[:, : len(study.countries)] = True
    return replace(panel, present=panel.present & benchmarked)


def _others(
    study: WarningSettings, levels: Mapping[str, pd.DataFrame], features: list[str]
) -> list[str]:
    indicators = {feature.partition("|")[0] for feature in features}
    series = [each for name in indicators for each in study.indicators[name].series(name)]
    areas = {area for name in series if name in levels for area in levels[name]}
    # ISO 3166 leaves codes in X to users: XM is the euro area, and 5R a group of countries.
    countries = {area for area in areas if len(area) == 2 and area.isalpha() and area[0] != "X"}
    return sorted(countries - set(study.countries))


def jobs_of(
    study: WarningSettings, panel: Panel, chronology: Chronology, history: LongHistory | None = None
) -> dict[tuple[str, str], Job]:
    """A job per protocol and expert. One without features or data sleeps, and has none."""
    jobs = {}
    for name, protocol in study.protocols.items():
        for expert in study.experts_under(name):
            settings, features = study.experts[expert], study.features(expert, name)
            own = history if settings.sample == "history" else None
            if not features or (settings.sample == "history" and own is None):
                continue
            jobs[name, expert] = Job(
                f"{expert} ({name})",
                settings,
                protocol,
                panel.only(features),
                chronology,
                len(study.countries),
                study.refit,
                study.seed,
                replace(own, panel=own.panel.only(features)) if own else None,
            )
    return jobs


def advised(
    study: WarningSettings,
    name: str,
    panel: Panel,
    chronology: Chronology,
    advice: Mapping[str, Advice],
    history: LongHistory | None = None,
) -> Backtest:
    """The experts' own record under the protocol `name`, as yet with no members and no rule."""
    protocol = study.protocols[name]
    out_of_sample = np.arange(len(panel.periods))[:, None] >= panel.position(protocol.start)
    own = {each: np.where(out_of_sample, advice[each].probability, np.nan) for each in advice}
    empty = Combination(np.full(panel.present.shape, np.nan), np.zeros((*panel.present.shape, 0)))
    labels = chronology.labels(protocol)
    return Backtest(name, study, panel, chronology, labels, advice, [], empty, own, history)


def backtest(
    study: WarningSettings,
    name: str,
    panel: Panel,
    chronology: Chronology,
    advice: Mapping[str, Advice],
    history: LongHistory | None = None,
) -> Backtest:
    """Combine the `advice` given under the protocol `name`. Outside experts are always members."""
    protocol = study.protocols[name]
    start = int(np.clip(panel.position(protocol.start), 0, len(panel.periods)))
    labels = chronology.labels(protocol)
    learnt = np.where(np.arange(labels.shape[1]) < len(study.countries), labels, np.nan)
    members = [
        expert
        for expert in advice
        if expert in (protocol.members or advice) or expert not in study.experts
    ]
    if not members:
        raise InputError(
            f"No member of protocols.{name} has data to learn from. Import the datasets that "
            "they need, or add an expert such as the benchmark to its `members`."
        )

    def played(rule: str, experts: list[str]) -> Combination:
        stacked = np.dstack([advice[expert].probability for expert in experts])
        return combine(stacked, learnt, rule, protocol, start, chronology.delay)

    combination = played(protocol.rule, members)
    probabilities = {COMBINED: combination.probability}
    for rule in dict.fromkeys(["uniform", *([] if protocol.leave_out else study.rules)]):
        probabilities[rule] = played(rule, list(advice)).probability
    alone = advised(study, name, panel, chronology, advice, history)
    probabilities.update(alone.probabilities)
    run = replace(alone, members=members, combination=combination, probabilities=probabilities)
    if protocol.calibrate and protocol.base_rate:
        return _calibrated(run, protocol.base_rate)
    return run


def _calibrated(run: Backtest, base_rate: float) -> Backtest:
    """The study's countries are calibrated on their own record, and the others on theirs."""
    chronology, before, protocol = (
        run.chronology,
        run.combination,
        run.study.protocols[run.protocol],
    )
    available, indicators = run.indicator_counts()
    countries = np.array(run.panel.countries)
    own = np.isin(countries, run.study.countries)
    earlier = _earlier_crises(run)
    # The others' record may give only the year of a start, which is not known until its end.
    later = PER_YEAR[run.study.frequency] - 1
    parts = np.full((len(Calibration._fields), *run.labels.shape), np.nan)
    for group, wait, crises in ((own, 0, earlier), (~own, later, {})):
        for left_out in countries[group] if protocol.leave_out else [None]:
            learnt = group & (countries != left_out)
            served = countries == left_out if protocol.leave_out else group
            evidence = Evidence(
                before.probability,
                np.where(learnt, run.labels, np.nan),
                chronology.starts & chronology.covered & learnt,
                available / indicators if indicators else np.ones(available.shape),
                chronology.lead,
                chronology.delay + wait,
                sum(count for country, count in crises.items() if country != left_out),
            )
            parts[:, :, served] = np.array(calibrate(evidence, base_rate))[:, :, served]
    calibration = Calibration(*parts)
    return replace(
        run,
        combination=Combination(
            calibration.probability, before.weights * calibration.share[:, :, None]
        ),
        probabilities={**run.probabilities}
        | {COMBINED: calibration.probability, UNCALIBRATED: before.probability},
        calibration=calibration,
    )


def _earlier_crises(run: Backtest) -> dict[str, int]:
    """By country, the crises before `train_from` that members learn from the long history."""
    if not (run.history and any(map(run.learns_from_history, run.members))):
        return {}
    panel, chronology = run.history.panel, run.history.chronology
    year = pd.Period(run.study.protocols[run.protocol].train_from).year
    counts = (chronology.starts & chronology.covered)[panel.periods.year < year].sum(axis=0)
    return dict(zip(panel.countries, counts.tolist(), strict=True))
