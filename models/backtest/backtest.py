"""What the stages ask of a backtest, whether it reads one frequency or several."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrolens.models.backtest.forecast_set import ForecastSet, Key
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.work import JobStore


class FinalModel(NamedTuple):
    """The model behind a key's latest forecast."""

    job: Any
    file: str  # among the job's files
    example: pd.DataFrame  # a row of its input
    tuned: dict[str, Any]
    summary: dict[str, float]
    information: str | None = None  # in an outlook, the file of the data that it forecasts from


class Backtest:
    study: ForecastStudy
    first: pd.Period  # positions count from it
    jobs: list[Any]
    stored_outturns: Mapping[str, pd.Series]  # by target; in scores they replace the data's own

    def forecast_sets(self) -> Iterator[ForecastSet]:
        """Empty of models. Each is made only when asked for, since weights are large."""
        for target in self.study.targets:
            for horizon in self.horizons_of(target):
                for window in self.study.windows_of(target):
                    if self.has(target, horizon, window):
                        yield self.forecast_set(target, horizon, window)

    def horizons_of(self, target: str) -> list[int]:
        return self.study.horizons_of(target)

    def has(self, target: str, horizon: int, window: str) -> bool:
        return horizon in self.horizons_of(target) and bool(self._models(target, horizon, window))

    def models_of(self, forecasts: ForecastSet) -> list[str]:
        return self._models(forecasts.target, forecasts.horizon, forecasts.window)

    def _models(self, target: str, horizon: int, window: str) -> list[str]:
        study = self.study
        named = (name for name in study.models if study.forecasts(name, target, horizon, window))
        return [name for name in named if self.covers(name, target)]

    def covers(self, model: str, target: str) -> bool:
        """Whether the model can forecast a target of this kind at all."""
        return True

    def scored_on(self, target: str, periods: np.ndarray, own: np.ndarray) -> np.ndarray:
        """The outturns of these periods."""
        if (stored := self.stored_outturns.get(target)) is None:
            return own
        return stored.set_axis(stored.index.asi8 - self.first.ordinal).reindex(periods).to_numpy()

    def is_explained(self, key: Key) -> bool:
        explain = self.study.explain
        chosen = explain.models is None or key.model in explain.models
        return chosen and key.window in (explain.windows or [key.window])

    def forecast_set(self, target: str, horizon: int, window: str) -> ForecastSet:
        raise NotImplementedError

    def collect(self, forecasts: ForecastSet, store: JobStore) -> None:
        """Add each model's forecasts, from the finished jobs."""
        raise NotImplementedError

    def explain_jobs(
        self, keys: Sequence[Key], store: JobStore, only: int | None = None
    ) -> dict[Key, list[Any]]:
        """The jobs that explain what the settings ask for, at the origin `only` if given."""
        raise NotImplementedError

    def add_explanations(
        self, forecasts: ForecastSet, model: str, jobs: Sequence[Any], store: JobStore
    ) -> None:
        raise NotImplementedError

    def refitted(self, key: Key, origin: int, jobs: Sequence[Any], store: JobStore) -> float:
        """The forecast of the models that these jobs explained, on the fitted scale."""
        raise NotImplementedError

    def final_model(self, key: Key, store: JobStore) -> FinalModel | None:
        raise NotImplementedError

    def model_jobs(self, store: JobStore) -> list[Any]:
        """The jobs that remake final models which the cache lacks."""
        return []

    def outturns(self, target: str, horizon: int) -> pd.Series:
        """The target's whole history on the reported scale, as the newest vintage has it."""
        raise NotImplementedError
