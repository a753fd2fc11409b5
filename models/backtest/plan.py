"""The jobs of a study, and which of them each series of forecasts is put together from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from macrolens.models.backtest.fitting import Recipe
from macrolens.models.backtest.jobs import Job
from macrolens.models.backtest.readings import Request
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.data import timing
from macrolens.models.data.panels import Panels
from macrolens.models.data.timing import Refit
from macrolens.models.errors import InputError
from macrolens.models.forecasters.base import MultiStepForecaster

JOB_SECONDS = 2.0  # quick refits are sent together, up to about this much work


class Key(NamedTuple):
    target: str
    model: str
    horizon: int
    window: str


@dataclass(frozen=True)
class Cell:
    """The forecasts of one key: `times` the sum over `steps` of its jobs' pieces."""

    origins: np.ndarray
    steps: tuple[int, ...]
    times: int
    jobs: list[int]


def recipe_of(study: ForecastStudy, target: str, model: str, horizon: int) -> Recipe:
    entry, settings = study.entry_of(model), study.models[model]
    local = entry.local
    gap = settings.gap_to_mean or study.targets[target].gap_to_mean
    return Recipe(
        entry=entry,
        features=study.features_of(model),
        settings=study.settings_of(model),
        recursive=settings.strategy == "recursive" and not local,
        gap_to_mean=None if local else gap,
        span=horizon if local and study.targets[target].over == "summed" else 1,
        seed=study.seed,
    )


class Plan:
    def __init__(self, panels: Panels) -> None:
        self.panels, self.study = panels, panels.study
        self.jobs: list[Job] = []
        self.cells: dict[Key, Cell] = {}
        for target in self.study.targets:
            for window in self.study.windows_of(target):
                for model in self.study.models_of(target):
                    self._add(target, window, model)

    def origins(self, window: str, horizon: int) -> np.ndarray:
        panels = self.panels
        origins = np.array(panels.origins(window, horizon), dtype=int)
        if panels.replayed:
            origins = origins[np.isin(origins, list(panels.replayed))]
        if not len(origins):
            raise InputError(
                f"The window '{window}' holds no forecast at horizon {horizon}: the data allow "
                f"origins from {panels.first} to {panels.index[panels.last_origin]}. Move its "
                "`first_origin`, `first_period` or `last_period`, or import a later vintage."
            )
        return origins

    def explained(self, window: str, horizon: int) -> list[int]:
        """The origins whose effects and bands are stored: the chosen ones and the latest."""
        origins = self.origins(window, horizon)
        chosen = {self.panels.position(each) for each in self.study.explain.origins}
        return sorted((chosen & set(origins.tolist())) | {int(origins[-1])})

    def refits(self, target: str, window: str) -> list[Refit]:
        """One schedule for all horizons, counted from the first origin: new data never move it."""
        panels, settings = self.panels, self.study.windows[window]
        served = np.concatenate([self.origins(window, h) for h in self.study.horizons_of(target)])
        origins = range(int(served.min()), int(served.max()) + 1)
        starts = [] if settings.kind == "fixed" else list(origins[:: settings.refit])
        if settings.live_from:
            starts += range(panels.position(settings.live_from), origins.stop)
        first = panels.position(settings.train_from) if settings.train_from else 0
        starts = list(origins) if panels.replayed else starts
        refits = timing.refits(origins, starts, panels.lag(target), first, settings.length)
        if settings.train_to:
            last = panels.position(settings.train_to)
            refits = [replace(refit, last_outcome=last) for refit in refits]
        return [
            each for each in refits if not panels.replayed or each.origins[0] in panels.replayed
        ]

    def looks_ahead(self) -> list[str]:
        """The windows whose fixed cut-off lies past what some of their origins knew."""
        late = [
            window
            for target in self.study.targets
            for window in self.study.windows_of(target)
            for refit in self.refits(target, window)
            if refit.last_outcome > timing.last_known(refit.origins[0], self.panels.lag(target))
        ]
        return list(dict.fromkeys(late))

    def _add(self, target: str, window: str, model: str) -> None:
        study, over = self.study, self.study.targets[target].over
        kind = study.entry_of(model).load()
        local, summed = study.entry_of(model).local, over == "summed"
        cells = {
            horizon: Cell(
                origins=self.origins(window, horizon),
                steps=tuple(range(1, horizon + 1)) if summed and not local else (horizon,),
                times=horizon if summed and local else 1,
                jobs=[],
            )
            for horizon in study.horizons_of(target)
        }
        self.cells |= {Key(target, model, h, window): cell for h, cell in cells.items()}
        steps = sorted({step for cell in cells.values() for step in cell.steps})
        recursive = study.models[model].strategy == "recursive" and not local
        joint = issubclass(kind, MultiStepForecaster) and not study.models[model].per_horizon
        together = (recursive or joint) and over != "cumulated"  # there, outcomes differ by horizon
        for group in [tuple(steps)] if together else [(step,) for step in steps]:
            users = {h: cell for h, cell in cells.items() if set(cell.steps) & set(group)}
            for job in self._jobs(Key(target, model, group[-1], window), group, users):
                for cell in users.values():
                    cell.jobs.append(len(self.jobs))
                self.jobs.append(job)

    def _jobs(self, key: Key, steps: tuple[int, ...], users: dict[int, Cell]) -> Iterator[Job]:
        study, panels = self.study, self.panels
        recipe = recipe_of(study, key.target, key.model, key.horizon)
        needed = {int(origin) for cell in users.values() for origin in cell.origins}
        refits = [
            each for each in self.refits(key.target, key.window) if needed & set(each.origins)
        ]
        finals = [(h, int(cell.origins[-1])) for h, cell in users.items() if h in steps]
        name = f"{key.target} {key.model} h{key.horizon} {key.window}"
        for vintage, served in groupby(refits, lambda refit: panels.vintage_at(refit.origins[0])):
            for blocks in self._batches(list(served), key.window, recipe.entry.cost):
                origins = range(blocks[0][0].origins[0], blocks[-1][-1].origins.stop)
                yield Job(
                    label=f"{name} {panels.index[origins[0]]}",
                    recipe=recipe,
                    inputs=panels.inputs(vintage, key.target, key.horizon),
                    steps=steps,
                    blocks=blocks,
                    request=self._request(key, list(users), origins),
                    keep=tuple(final for final in finals if final[1] in origins),
                )

    def _batches(
        self, refits: list[Refit], window: str, cost: float
    ) -> Iterator[tuple[tuple[Refit, ...], ...]]:
        retune, start = self.study.windows[window].retune or 1, refits[0].origins[0]
        batch: list[tuple[Refit, ...]] = []
        for _, block in groupby(refits, lambda refit: (refit.origins[0] - start) // retune):
            batch.append(tuple(block))
            if cost * sum(map(len, batch)) >= JOB_SECONDS:
                yield tuple(batch)
                batch = []
        if batch:
            yield tuple(batch)

    def _request(self, key: Key, horizons: list[int], origins: range) -> Request:
        """Only what concerns these origins, so that other settings leave the job's cache alone."""
        explain = self.study.explain
        chosen = {each for h in horizons for each in self.explained(key.window, h)} & set(origins)
        wanted = explain.models is None or key.model in explain.models
        wanted &= key.window in (explain.windows or [key.window])
        chosen = chosen if wanted else set()
        effects = set(origins) if wanted and explain.every_origin else chosen
        return Request(
            effects=tuple(sorted(effects)),
            by=tuple(explain.by) if effects else (),
            bands=tuple(sorted(chosen)),
            bootstrap=explain.bootstrap if chosen else 0,
            importance=key.model in explain.importance,
        )
