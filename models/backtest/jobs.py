"""A job: the unit of work that is sent to a worker and cached."""

import pickle
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from macrolens.models.backtest import readings
from macrolens.models.backtest.fitting import Design, Recipe
from macrolens.models.data.design_matrix import Inputs
from macrolens.models.data.timing import Refit
from macrolens.models.errors import MacrolensError


@dataclass(frozen=True)
class Job:
    """Refits of one model. Those in one block share the tuning of its first."""

    label: str
    recipe: Recipe
    inputs: Inputs
    steps: tuple[int, ...]
    blocks: tuple[tuple[Refit, ...], ...]
    request: readings.Request
    keep: tuple[tuple[int, int], ...] = ()  # the (step, origin) pairs whose model is kept

    @property
    def cost(self) -> float:
        return self.recipe.entry.cost * sum(map(len, self.blocks))

    @property
    def modules(self) -> list[str]:
        """The code that the result depends on, with all that it imports."""
        user = self.recipe.settings.get("estimator", "")
        return [__name__, self.recipe.entry.module, *([user.rpartition(".")[0]] if user else [])]

    @property
    def identity(self) -> str:
        parts = self.recipe, self.inputs.digest, self.steps, self.blocks, self.request, self.keep
        return repr(parts)

    def run(self) -> dict[str, Any]:
        """`pieces`, one per refit and step, and `seconds`.

        For each final model, `files` has its pickle and `examples` a row of its input, by name.
        """
        start, design = time.process_time(), Design(self.recipe, self.inputs)
        result: dict[str, Any] = {"pieces": [], "files": {}, "examples": {}}
        for block in self.blocks:
            tuned: dict[str, Any] = {}
            for refit in block:
                try:
                    if self.recipe.entry.local:
                        self._apply_rule(design, refit, result)
                    else:
                        tuned = self._fit(design, refit, tuned, result)
                except (MemoryError, OSError, ImportError):
                    raise  # the machine's fault, which must not be cached as the model's
                except Exception as error:
                    kind = "" if isinstance(error, MacrolensError) else f"{type(error).__name__}: "
                    failure = {"origins": list(refit.origins), "failure": f"{kind}{error}"}
                    result["pieces"] += [failure | {"step": step} for step in self.steps]
        return result | {"seconds": time.process_time() - start}

    def _fit(
        self, design: Design, refit: Refit, tuned: dict[str, Any], result: dict[str, Any]
    ) -> dict[str, Any]:
        fits, origins = design.fit(refit, self.steps, tuned), list(refit.origins)
        tuned = tuned | fits[0].model.tuned()
        pieces = [
            {
                "step": fit.step,
                "origins": origins,
                "trained_to": [int(fit.rows[fit.known][-1]) + fit.lead] * len(origins),
                "tuned": tuned,
                "summary": fit.model.summary(),
                **vars(fit.forecast(origins)),
            }
            for fit in fits
        ]
        read = readings.read(fits, origins, self.request)
        result["pieces"] += [piece | more for piece, more in zip(pieces, read, strict=True)]
        for fit in fits:
            for step, origin in self.keep:
                if step == fit.step and origin in origins:
                    steps = [("prepare", fit.preparation), ("forecast", fit.model)]
                    _keep(result, step, Pipeline(steps), fit.raw_rows([origin]))
        return tuned

    def _apply_rule(self, design: Design, refit: Refit, result: dict[str, Any]) -> None:
        origins = list(refit.origins)
        applied = [design.apply_rule(origin, refit.first_outcome) for origin in origins]
        piece: dict[str, Any] = {
            name: np.concatenate([getattr(forecast, name) for forecast, _ in applied])
            for name in ("fitted", "weights", "leverage", "unexplained")
        }
        piece["trained_to"] = [int(np.flatnonzero(~np.isnan(row))[-1]) for row in piece["weights"]]
        result["pieces"] += [piece | {"origins": origins, "step": step} for step in self.steps]
        for step, origin in self.keep:
            if origin in origins:
                model = applied[origins.index(origin)][1]
                _keep(result, step, model, pd.DataFrame({"unused": [0.0]}))


def model_file(step: int) -> str:
    return f"h{step}.pkl"


def _keep(result: dict[str, Any], step: int, model: object, row: pd.DataFrame) -> None:
    result["files"][model_file(step)] = pickle.dumps(model, protocol=5)
    result["examples"][model_file(step)] = row.reset_index(drop=True)
