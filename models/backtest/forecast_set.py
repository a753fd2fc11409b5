"""A contest: all forecasts of one target at one horizon in one window, and their outturns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.backtest.combining import combine, explain_combination
from macrolens.models.backtest.forecast_series import ForecastSeries
from macrolens.models.backtest.plan import Plan
from macrolens.models.data import timing
from macrolens.models.settings import COMBINED

Tables = Iterator[tuple[str, pd.DataFrame]]


@dataclass
class ForecastSet:
    plan: Plan
    target: str
    horizon: int
    window: str
    outturns: pd.Series | None = None  # by position; given, they replace the data's own in scores
    tracks: dict[str, ForecastSeries] = field(default_factory=dict)

    @cached_property
    def origins(self) -> np.ndarray:
        return self.plan.origins(self.window, self.horizon)

    @cached_property
    def delay(self) -> int:
        return timing.delay(self.horizon, self.plan.panels.lag(self.target))

    @cached_property
    def rescaling(self) -> tuple[np.ndarray, np.ndarray]:
        return self.plan.panels.rescaling(self.target, self.origins)

    @cached_property
    def _realised(self) -> list[np.ndarray]:
        both = self.plan.panels.realised(self.target, self.horizon)
        return [pd.Series(each).reindex(self.origins + self.horizon).to_numpy() for each in both]

    @property
    def feedback(self) -> np.ndarray:
        """Per origin, on the fitted scale, the outcome that is known `delay` periods later."""
        return self._realised[1]

    @cached_property
    def actual(self) -> np.ndarray:
        if self.outturns is not None:
            return self.outturns.reindex(self.origins + self.horizon).to_numpy()
        return self.reported(self._realised[0])

    @cached_property
    def outcomes(self) -> np.ndarray:
        """Origins × periods: the training outcomes as each origin's vintage had them."""
        panels = self.plan.panels
        inputs = (
            panels.inputs(panels.vintage_at(o), self.target, self.horizon) for o in self.origins
        )
        return np.array([each.outcomes for each in inputs])

    def reported(self, fitted: np.ndarray) -> np.ndarray:
        scale, added = self.rescaling
        return scale * fitted + added

    def table(self, model: str | None, columns: Mapping[str, Any] | pd.DataFrame) -> pd.DataFrame:
        """The columns behind this contest's keys, with positions written as periods."""
        values = {name: columns[name] for name in columns}
        for name in ("origin", "period", "train_period", "previous_origin"):
            if name in values:
                text = self.plan.panels.labels(np.atleast_1d(values[name]))
                values[name] = text if np.ndim(values[name]) else text[0]
        keys = {
            "target": self.target,
            "model": model,
            "horizon": self.horizon,
            "window": self.window,
        }
        return pd.DataFrame({k: v for k, v in (keys | values).items() if v is not None})

    def add_outside(self, name: str, reported: pd.Series) -> None:
        """`reported` has someone else's forecasts by origin."""
        scale, added = self.rescaling
        fitted = (reported.reindex(self.origins).to_numpy() - added) / scale
        if np.isfinite(fitted).any():
            self.tracks[name] = ForecastSeries.outside(
                self.origins, len(self.plan.panels.index), fitted
            )

    def aggregate(self) -> Tables:
        """Add a track for each rule and for `combined`, and give the tables that describe them."""
        study = self.plan.study
        members = {name: self.tracks[name] for name in study.members if name in self.tracks}
        if not members:
            return
        models = [name for name in members if name in study.models]
        local = {name for name in models if study.entry_of(name).local}
        for rule in study.rules:
            settings = study.combination.settings.get(rule, {})
            track, played = combine(members, self.feedback, rule, self.delay, settings)
            names = [rule, COMBINED] if rule == study.combination.rule else [rule]
            shares = played.weights.loc[self.origins]
            explain_combination(track, members, shares, local)
            long = shares.rename_axis(index="origin", columns="model").stack().rename("weight")
            regret = played.hindsight._asdict()
            regret["best_mix"] = ", ".join(
                f"{k} {v:.3f}" for k, v in regret["best_mix"].items() if v > 5e-4
            )
            regret["best_expert"] = regret["best_expert"] or ""
            for name in names:
                self.tracks[name] = track
                yield "combination", self.table(None, long.reset_index().assign(rule=name))
                yield "regret", self.table(None, {"rule": [name]} | regret)
