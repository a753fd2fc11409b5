"""A job of fits: the unit of work that is sent to a worker and cached."""

import pickle
import time
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from macrolens.models.backtest.fitting import Design, Fit, Specification
from macrolens.models.backtest.results import FitResult, Forecast
from macrolens.models.data.design_matrix import Inputs
from macrolens.models.data.timing import Refit
from macrolens.models.work import MACHINE_FAULTS, reason


@dataclass(frozen=True)
class FitJob:
    """Refits of one model. Those in one block share the tuning of its first."""

    label: str
    specification: Specification
    inputs: Inputs
    steps: tuple[int, ...]
    blocks: tuple[tuple[Refit, ...], ...]
    fit_seconds: float
    # The origins whose fitted models are kept, to spare a later stage from making them again.
    # They change no forecast, so they are no part of the job's identity.
    keep: frozenset[int] = frozenset()
    final: frozenset[int] = frozenset()  # those of them that MLflow logs
    for_model: bool = False

    @property
    def cost(self) -> float:
        return self.fit_seconds * sum(map(len, self.blocks))

    @property
    def modules(self) -> list[str]:
        """The code that the result depends on, with all that it imports."""
        return [__name__, *self.specification.modules]

    @property
    def identity(self) -> str:
        parts = self.specification, self.inputs.digest, self.steps, self.blocks, self.for_model
        return repr(parts)

    @property
    def joint(self) -> bool:
        """Whether one fit gives a separate model for each of several steps."""
        return len(self.steps) > 1 and not self.specification.recursive

    def serving(self, origin: int) -> Self:
        """The job cut down to the refit behind one origin, and to the one that tuned it."""
        [(block, refit)] = [(b, each) for b in self.blocks for each in b if origin in each.origins]
        return replace(self, blocks=((refit,) if refit is block[0] else (block[0], refit),))

    def for_its_model(self, origin: int) -> Self:
        only = frozenset([origin])
        return replace(self.serving(origin), keep=only, final=only, for_model=True)

    def serves(self, origin: int) -> bool:
        return any(origin in refit.origins for block in self.blocks for refit in block)

    def refit(self, design: Design, refit: Refit) -> list[Fit]:
        """One of the job's fits, made again on its own."""
        [block] = [each for each in self.blocks if refit in each]
        for earlier in block[: block.index(refit)]:
            try:
                tuned = design.fit(earlier, self.steps, {})[0].model.tuned()
            except MACHINE_FAULTS:
                raise
            except Exception:  # `run` reports this failure, and there too the next fit tunes itself
                continue
            return design.fit(refit, self.steps, tuned)
        return design.fit(refit, self.steps, {})

    def run(self) -> dict[str, Any]:
        """`fits` has a result per refit and step, and `files` the pickled models that are kept."""
        start, design = time.process_time(), Design(self.specification, self.inputs)
        results: list[FitResult] = []
        files: dict[str, bytes] = {}
        for block in self.blocks:
            tuned: dict[str, Any] = {}
            for refit in block:
                try:
                    if self.specification.local:
                        results += self._apply_rule(design, refit, files)
                        continue
                    fits = design.fit(refit, self.steps, tuned)
                    chosen = tuned | fits[0].model.tuned()
                    results += [_result(fit, list(refit.origins), chosen) for fit in fits]
                    files |= self._kept(fits, refit)
                    tuned = chosen
                except MACHINE_FAULTS:
                    raise
                except Exception as error:
                    origins = list(refit.origins)
                    results += [FitResult(s, origins, failure=reason(error)) for s in self.steps]
        failures = list(dict.fromkeys(each.failure for each in results if each.failure))
        seconds = time.process_time() - start
        return {"fits": results, "files": files, "failures": failures, "seconds": seconds}

    def _kept(self, fits: list[Fit], refit: Refit) -> dict[str, bytes]:
        if self.keep.isdisjoint(refit.origins):
            return {}
        models = [Pipeline([("prepare", it.preparation), ("forecast", it.model)]) for it in fits]
        start = refit.origins[0]
        kept: dict[str, object] = {models_file(start): models if self.joint else models[0]}
        if self.joint and not self.final.isdisjoint(refit.origins):
            kept |= {models_file(start, s): it for s, it in zip(self.steps, models, strict=True)}
        return {name: pickle.dumps(each, protocol=5) for name, each in kept.items()}

    def _apply_rule(self, design: Design, refit: Refit, files: dict[str, bytes]) -> list[FitResult]:
        origins = list(refit.origins)
        each, models = zip(
            *(design.apply_rule(origin, refit.first_outcome) for origin in origins), strict=True
        )
        forecast = Forecast(
            np.concatenate([one.fitted for one in each]),
            np.concatenate([one.weights for one in each]),
            np.concatenate([one.leverage for one in each]),
            np.concatenate([one.unexplained for one in each]),
            {},
        )
        trained_to = [int(np.flatnonzero(~np.isnan(row))[-1]) for row in forecast.weights]
        for origin in self.final.intersection(origins):
            files[models_file(origins[0])] = pickle.dumps(models[origins.index(origin)], protocol=5)
        examples = pd.DataFrame({"unused": [0.0]})
        return [
            FitResult(step, origins, forecast, trained_to=trained_to, examples=examples)
            for step in self.steps
        ]


def models_file(first_origin: int, step: int | None = None) -> str:
    return f"o{first_origin}{'' if step is None else f'h{step}'}.pkl"


def _result(fit: Fit, origins: list[int], tuned: dict[str, Any]) -> FitResult:
    return FitResult(
        fit.step,
        origins,
        fit.forecast(origins),
        trained_to=[int(fit.rows[fit.known][-1]) + fit.lead] * len(origins),
        tuned=tuned,
        summary=fit.model.summary(),
        examples=fit.raw_rows(origins[-1:]).reset_index(drop=True),
    )
