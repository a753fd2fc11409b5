"""One expert's probabilities at every origin, refitted on what was known at the time."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from macrolens.models.data import timing
from macrolens.models.settings import PER_YEAR
from macrolens.models.warning.estimate import Estimate, Fitted, Sample
from macrolens.models.warning.indicators import Panel
from macrolens.models.warning.labels import Chronology
from macrolens.models.warning.logits import Logit, ModelAverage, through_link
from macrolens.models.warning.selection import Scaler, select, usable
from macrolens.models.warning.spec import Expert, Protocol
from macrolens.models.warning.trees import Trees

LAST_LABEL = "(label)|last"
AFTERMATH = "(aftermath)|level"
ANALOGUES = 10


@dataclass(frozen=True)
class LongHistory:
    """An older, annual record, whose features have the names and units of the study's."""

    panel: Panel
    chronology: Chronology


@dataclass(frozen=True)
class Job:
    """All that one expert's backtest depends on."""

    label: str
    expert: Expert
    protocol: Protocol
    panel: Panel  # only the features that the expert may use
    chronology: Chronology
    learners: int  # the panel's first countries, whose labels are learnt
    refit: int
    seed: int
    history: LongHistory | None = None  # learnt from in place of the panel

    @property
    def cost(self) -> float:
        """A rough guess in seconds, so that long jobs start first."""
        expert, origins = (
            self.expert,
            len(self.panel.periods) - self.panel.position(self.protocol.start),
        )
        seconds = {"signal": 0, "forest": expert.trees / 2000}.get(expert.estimator, 0.005)
        fits = self.learners if self.protocol.leave_out else 1
        return seconds * fits * self.learners * origins / self.refit

    @property
    def modules(self) -> list[str]:
        return [__name__]

    @property
    def identity(self) -> str:
        """Not the expert's label, nor how its advice is combined: neither changes the advice."""
        digest = hashlib.sha256()
        parts = [
            self.panel,
            self.chronology,
            *(vars(self.history).values() if self.history else ()),
        ]
        for value in (value for part in parts for value in vars(part).values()):
            is_array = isinstance(value, np.ndarray)
            digest.update(value.tobytes() if is_array else repr(value).encode())
        expert = self.expert.model_dump(exclude={"label", "features"})
        protocol = self.protocol.model_dump(
            exclude={"pooled", "rule", "members", "calibrate", "experts"}
        )
        return repr((expert, protocol, digest.hexdigest(), self.learners, self.refit, self.seed))

    def run(self) -> dict[str, Any]:
        """The fields of an `Advice`."""
        advice = _signal(self) if self.expert.estimator == "signal" else _Backtest(self).run()
        return {"advice": vars(advice)}


@dataclass
class Advice:
    """An expert's record. The probability is NaN while it sleeps."""

    probability: np.ndarray  # periods × countries
    features: Sequence[str] = ()
    effects: np.ndarray | None = None  # cells with a probability × features; None for a judgement
    # Period, country, past period, past country, weight. All but the weight are positions, and
    # the past ones are in the long history if the expert learnt from that.
    analogues: list[np.ndarray] = field(default_factory=list)
    selected: list[tuple[int, int, str]] = field(default_factory=list)  # refit, country, feature


def _signal(job: Job) -> Advice:
    """A fixed rising map of one feature, so that the AUROC is the feature's own."""
    expert, values = job.expert, job.panel.values
    estimate = through_link(expit, -expert.centre / expert.width, values / expert.width)
    awake = np.isfinite(estimate.probability)
    return Advice(estimate.probability, job.panel.features, estimate.effects[awake])


def _with_record(job: Job, panel: Panel, chronology: Chronology) -> Panel:
    """The panel's features, followed by those that come from the record of crises."""
    added = []
    if job.expert.dynamic:
        at_risk = chronology.at_risk()
        at_risk[:, job.learners :] = np.nan
        delay = chronology.expert_delay(job.protocol)
        added.append((LAST_LABEL, 0, timing.as_published(pd.DataFrame(at_risk), delay)))
    if job.expert.aftermath:
        year = PER_YEAR[panel.periods.freqstr[0]]
        added.append((AFTERMATH, -1, chronology.aftermath(year, job.expert.aftermath)))
    return replace(
        panel,
        values=np.dstack([panel.values, *(values for _, _, values in added)]),
        features=(*panel.features, *(name for name, _, _ in added)),
        signs=np.array([*panel.signs, *(sign for _, sign, _ in added)]),
    )


class _Backtest:
    """It forecasts the cells of `panel` and learns from those of `past`, often the same panel."""

    def __init__(self, job: Job) -> None:
        self.job, self.expert = job, job.expert
        self.delay = job.chronology.expert_delay(job.protocol)
        self.panel = self.past = _with_record(job, job.panel, job.chronology)
        chronology = job.chronology
        if job.history:
            chronology = job.history.chronology
            self.past = _with_record(job, job.history.panel, chronology)
        self.labels, self.lead = chronology.labels(job.protocol), chronology.lead
        self.fewest = max(self.lead // 2, 1)
        self.effects = np.zeros(self.panel.values.shape)
        self.advice = Advice(np.full(self.panel.present.shape, np.nan), self.panel.features)

    def run(self) -> Advice:
        protocol, panel = self.job.protocol, self.panel
        first = max(panel.position(protocol.train_from), 0)
        origins = range(panel.position(protocol.start), len(panel.periods))
        for refit in timing.refits(origins, origins[:: self.job.refit], self.delay, first, None):
            served = np.zeros_like(panel.present)
            batch = protocol.batch and refit.origins[0] == origins[0]
            served[first if batch else max(refit.origins[0], 0) : max(refit.origins.stop, 0)] = True
            for known, group in self._groups(self._known(refit) & self.past.present):
                for train, columns, countries in self._fits(known, group):
                    self._fit_and_predict(train, columns, served & panel.present & countries)
                    if self.expert.select:
                        self.advice.selected += [
                            (refit.origins[0], int(country), panel.features[column])
                            for country in np.flatnonzero(countries[: self.job.learners])
                            for column in columns
                        ]
        return replace(self.advice, effects=self.effects[np.isfinite(self.advice.probability)])

    def _known(self, refit: timing.Refit) -> np.ndarray:
        """The past cells whose labels are settled at a refit."""
        if history := self.job.history:
            # The origin's own year is not over, so the newest window ends in the year before.
            year = (self.panel.periods[0] + refit.origins[0]).year
            settled = self.past.periods.year <= timing.last_known(
                year - 1, history.chronology.delay
            )
            return np.isfinite(self.labels) & settled[:, None]
        known = np.zeros_like(self.past.present)
        for country in range(self.job.learners):
            known[:, country] = refit.usable(self.labels[:, country], 0)
        return known

    def _groups(self, known: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The past cells that may be learnt, and the countries that they may be learnt for."""
        countries, past = np.array(self.panel.countries), np.array(self.past.countries)
        taught = past[known.any(axis=0)] if self.job.protocol.leave_out else past[:0]
        for name in np.intersect1d(countries, taught):
            yield known & (past != name), countries == name
        yield known, ~np.isin(countries, taught)

    def _fits(
        self, known: np.ndarray, group: np.ndarray
    ) -> Iterator[tuple[np.ndarray, list[int], np.ndarray]]:
        """The training cells, the columns and the countries served, of each fit for a group."""
        positions = np.arange(len(group))
        selection, pooled = self.expert.select, self.expert.sample != "country"
        own_choice = selection is not None and selection.within == "country"
        rest = group.copy()
        if own_choice or not pooled:
            for country in np.flatnonzero(group[: self.job.learners]):
                own = known & (positions == country)
                train = known if pooled else own
                if columns := self._columns(train, own if own_choice or not selection else known):
                    rest[country] = False
                    yield train, columns, positions == country
        # A country with no crisis of its own yet follows the panel's choice.
        if pooled and rest.any() and (columns := self._columns(known, known)):
            yield known, columns, rest

    def _columns(self, train: np.ndarray, judged_on: np.ndarray) -> list[int]:
        values, offered = self.past.values, len(self.job.panel.features)
        fit = usable(values[train], self.labels[train], self.fewest)
        X, y = values[judged_on], self.labels[judged_on]
        columns = np.flatnonzero((fit & usable(X, y, self.fewest))[:offered])
        if not len(columns):
            return []
        if self.expert.select:
            names = [self.panel.features[column] for column in columns]
            columns = columns[select(X[:, columns], y, names, self.expert.select)]
        return columns.tolist() + (offered + np.flatnonzero(fit[offered:])).tolist()

    def _fit_and_predict(self, train: np.ndarray, columns: list[int], served: np.ndarray) -> None:
        past, values = self.past.values[:, :, columns], self.panel.values[:, :, columns]
        indicators = np.array(columns) < len(self.job.panel.features)
        train = train & np.isfinite(past[:, :, indicators]).any(axis=2)
        served = served & np.isfinite(values[:, :, indicators]).any(axis=2)
        if not served.any():
            return
        scale, y = Scaler.fit(past[train]), self.labels[train]
        base_rate = self.job.protocol.base_rate
        weight = np.where(y == 1, 1 / y.sum(), 1 / (1 - y).sum()) if base_rate else np.ones(len(y))
        sample = Sample(
            scale(past[train]),
            y,
            weight / weight.sum(),
            np.nonzero(train)[1],
            self.panel.signs[columns],
            self.lead,
        )
        model = self._fit(sample)
        Z, (periods, countries) = scale(values[served]), np.nonzero(served)
        estimate: Estimate = model.estimate(Z, countries)
        if base_rate:
            estimate = estimate.at_base_rate(base_rate)
        self.advice.probability[served] = estimate.probability
        self.effects[periods[:, None], countries[:, None], columns] = estimate.effects
        if isinstance(model, Trees) and self.expert.estimator == "forest":
            weights = model.weights(Z)
            if base_rate:  # so that Σ weight × label is still the probability
                weights = weights * np.where(y == 1, base_rate, 1 - base_rate)
                weights /= weights.sum(axis=1, keepdims=True)
            self.advice.analogues.append(_nearest(weights, served, train))

    def _fit(self, sample: Sample) -> Fitted:
        if self.expert.estimator in ("tree", "forest"):
            return Trees(sample, self.expert, self.job.seed)
        return (ModelAverage if self.expert.estimator == "bma" else Logit)(sample, self.expert)


def _nearest(weights: np.ndarray, served: np.ndarray, train: np.ndarray) -> np.ndarray:
    """Rows of `Advice.analogues`: the training cells with the most weight in each served cell."""
    top = np.argsort(-weights, axis=1, kind="stable")[:, :ANALOGUES]
    rows = np.repeat(np.arange(len(weights)), top.shape[1])
    found = np.column_stack(
        [np.argwhere(served)[rows], np.argwhere(train)[top.ravel()], weights[rows, top.ravel()]]
    )
    return found[found[:, -1] > 0]
