"""The explanations that need the fitted model itself: effects, bands and importances."""

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from hashlib import sha256
from typing import Any, Self

import numpy as np
import pandas as pd

from macrolens.models.backtest.fitting import Design, Fit
from macrolens.models.backtest.forecast_series import (
    Effects,
    ForecastSeries,
    add,
    add_effects,
    summed,
    widened,
)
from macrolens.models.backtest.jobs import FitJob, models_file
from macrolens.models.data.columns import lag_name, moved_together
from macrolens.models.data.timing import Refit
from macrolens.models.explain.bands import bootstrap_weights
from macrolens.models.explain.batches import Predict
from macrolens.models.explain.effects import effects, zeroed_predictions
from macrolens.models.explain.splits import splits_of
from macrolens.models.work import MACHINE_FAULTS, JobStore, reason

BLOCK = 8  # periods in a bootstrap block


@dataclass(frozen=True)
class Request:
    """`effects`, `bands` and `importance` each hold the origins that are to have them."""

    effects: tuple[int, ...] = ()
    by: tuple[str, ...] = ()
    bands: tuple[int, ...] = ()
    bootstrap: int = 0  # draws, for a model that is no ensemble
    importance: tuple[int, ...] = ()
    through_factors: bool = False

    @property
    def origins(self) -> set[int]:
        return {*self.effects, *self.bands, *self.importance}

    def joined(self, other: "Request | None") -> Self:
        return self._with(lambda name: {*getattr(self, name), *getattr(other, name, ())})

    def within(self, serves: Callable[[int], bool]) -> Self:
        return self._with(lambda name: filter(serves, getattr(self, name)))

    def _with(self, origins: Callable[[str], Iterable[int]]) -> Self:
        effects, bands, importance = (
            tuple(sorted(origins(name))) for name in ("effects", "bands", "importance")
        )
        return replace(self, effects=effects, bands=bands, importance=importance)


@dataclass(frozen=True)
class Reading:
    """What one step of one refit has to say, by origin and by the unit that moves."""

    step: int
    fitted: dict[int, float]
    effects: dict[tuple[int, str], Effects]
    draws: dict[int, np.ndarray | None]
    by_period: dict[int, pd.DataFrame]
    zeroed: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class ExplainJob:
    """Reads the models of a finished job. One that the job did not keep is fitted again."""

    job: FitJob
    request: Request
    kept: Mapping[int, Callable[[], bytes]]  # pickled models, by their refit's first origin

    @classmethod
    def of(cls, job: FitJob, request: Request, store: JobStore) -> Self | None:
        request = request.within(job.serves)
        if job.specification.local or not request.origins:
            return None
        starts = [refit.origins[0] for block in job.blocks for refit in block]
        files = {start: store.file(job, models_file(start)) for start in starts}
        return cls(job, request, {start: file for start, file in files.items() if file})

    @property
    def label(self) -> str:
        return f"explain {self.job.label}"

    @property
    def cost(self) -> float:
        return self.job.fit_seconds

    @property
    def modules(self) -> list[str]:
        return [__name__, *self.job.modules]

    @property
    def identity(self) -> str:
        return repr((self.job.identity, self.request))

    def run(self) -> dict[str, Any]:
        design = Design(self.job.specification, self.job.inputs)
        readings, failures = [], []
        for block in self.job.blocks:
            for refit in block:
                request = self.request.within(refit.origins.__contains__)
                try:
                    if request.origins:
                        readings += _read(self._fits(design, refit), refit.origins, request)
                except MACHINE_FAULTS:
                    raise
                except Exception as error:
                    failures.append(reason(error))
        return {"readings": readings, "failures": failures}

    def _fits(self, design: Design, refit: Refit) -> list[Fit]:
        if refit.origins[0] not in self.kept:
            return self.job.refit(design, refit)
        kept = pickle.loads(self.kept[refit.origins[0]]())
        pipelines = kept if self.job.joint else [kept]
        models = [each["forecast"] for each in pipelines]
        return design.fits_of(refit, self.job.steps, pipelines[0]["prepare"], models)


def gather(series: ForecastSeries, readings: Iterable[Reading], steps: Sequence[int]) -> None:
    """Give a series the sum over its steps of their readings, where it has a forecast."""
    origins = series.origins[np.isfinite(series.fitted)]
    found_effects, draws, zeroed = defaultdict(list), defaultdict(list), defaultdict(list)
    for reading in (each for each in readings if each.step in steps):
        for key, part in reading.effects.items():
            found_effects[key].append(part)
        for origin, drawn in reading.draws.items():
            if drawn is not None:
                draws[origin].append(widened(drawn, series.weights.shape[1]))
        for by, table in reading.zeroed.items():
            zeroed[by].append(table)
        if len(steps) == 1:
            series.by_period |= {o: each for o, each in reading.by_period.items() if o in origins}
    series.zeroed = {by: summed(tables, origins) for by, tables in zeroed.items()}
    for (origin, by), parts in found_effects.items():
        if len(parts) == len(steps) and origin in origins:
            series.effects[origin, by] = add_effects(parts, [1.0] * len(steps))
    for origin, each in draws.items():
        if len(each) == len(steps) and origin in origins:
            fewest = min(map(len, each))  # early stopping can leave steps with unequal counts
            series.draws[origin] = reduce(add, (one[:fewest] for one in each))


def _read(fits: Sequence[Fit], origins: Sequence[int], request: Request) -> list[Reading]:
    units = ("series", "group") if request.importance else ()
    moved = [(origin, by) for origin in request.effects for by in request.by]
    return [
        Reading(
            fit.step,
            fitted={each: fit.predict([each])[0] for each in request.bands},
            effects={
                (o, by): feature_effects(fit, o, by, request.through_factors) for o, by in moved
            },
            draws={each: _draws(fit, each, request.bootstrap) for each in request.bands},
            by_period={each: by_period(fit, fit.new_rows([each])) for each in request.bands},
            zeroed={by: _zeroed(fit, predict, origins, by) for by in units},
        )
        for fit, predict in zip(fits, _sharing(fits), strict=True)
    ]


def _sharing(fits: Sequence[Fit]) -> list[Predict]:
    """Each step's `predict`. A network's steps share work if given the same rows in turn."""
    if len({id(fit.model) for fit in fits}) == 1:
        return [fit.model.predict for fit in fits]
    answers: dict[bytes, list[np.ndarray]] = {}

    def predict(position: int, X: np.ndarray) -> np.ndarray:
        if (key := sha256(np.ascontiguousarray(X).data).digest()) not in answers:
            answers[key] = [fit.model.predict(X) for fit in fits]
        return answers[key][position]

    return [partial(predict, position) for position in range(len(fits))]


def feature_effects(
    fit: Fit,
    origin: int,
    by: str,
    through_factors: bool,
    design: Design | None = None,
    rows: np.ndarray | None = None,
) -> Effects:
    """ICE-T against `rows`, by default the training rows. `design` may be a later vintage's."""
    rows, x = fit.rows[fit.known] if rows is None else rows, fit.new_rows([origin], design)
    X = fit.preparation.transform(fit.design.X.iloc[rows])
    raw = pd.concat([fit.design.X.iloc[rows], fit.raw_rows([origin], design)])
    groups, preparation = fit.design.inputs.groups, fit.preparation
    if through_factors and preparation.factor_columns_:
        columns, values = moved_together(raw.columns, groups, by), preparation.standardised(raw)
        table = effects(
            lambda each: fit.model.predict(preparation.with_factors(each)),
            values[:-1],
            values[-1],
            [*columns.values()],
        )
    else:
        columns, splits = moved_together(X.columns, groups, by), splits_of(fit.model)
        table = effects(
            fit.model.predict, X.to_numpy(), x.to_numpy()[0], [*columns.values()], splits
        )
    shown = [name if by == "feature" else lag_name(name, 0) for name in columns]
    # In the series' own units, but for factors, which exist only once prepared.
    factors = pd.concat([X, x]).drop(columns=raw.columns, errors="ignore")
    known = pd.concat([raw, factors], axis=1).reindex(columns=shown).to_numpy()
    return Effects(
        pd.DataFrame(table, rows, list(columns)),
        pd.DataFrame(known[:-1], rows, list(columns)),
        pd.Series(known[-1], list(columns)),
    )


def _draws(fit: Fit, origin: int, bootstrap: int) -> np.ndarray | None:
    draws = weight_draws(fit, fit.new_rows([origin]), bootstrap)
    return None if draws is None else fit.on_periods(draws, [origin])


def weight_draws(fit: Fit, x: pd.DataFrame, bootstrap: int) -> np.ndarray | None:
    """Draws × training rows: the weights of each member, or of refits on block resamples."""
    if (members := fit.model.member_weights(x)) is not None:
        return members[:, 0]
    if not bootstrap or fit.model.weights(x) is None:
        return None
    design = fit.design
    y = pd.Series(design.inputs.outcomes[fit.rows + fit.lead] - design.trend[fit.rows])

    def refit(rows: np.ndarray) -> np.ndarray:
        model = design.forecaster(fit.lead, fit.model.tuned())
        X = fit.X_train.iloc[rows].reset_index(drop=True)
        return model.fit(X, y.iloc[rows].reset_index(drop=True)).weights(x).values[0]

    return bootstrap_weights(
        refit, len(y), draws=bootstrap, block=BLOCK, seed=design.specification.seed
    )


def by_period(fit: Fit, x: pd.DataFrame) -> pd.DataFrame:
    """What a model can say of each training period besides its weight."""
    table = pd.DataFrame(index=fit.rows + fit.lead)
    if alignment := getattr(fit.model, "alignment", None):
        table["scale"], table["alignment"] = (each[0] for each in alignment(x))
    if components := getattr(fit.model, "in_sample_components", None):
        for name, values in components().items():
            table[f"component:{name.removeprefix('component:')}"] = values.to_numpy()
    return table


def _zeroed(fit: Fit, predict: Predict, origins: Sequence[int], by: str) -> pd.DataFrame:
    """Origins × names: how the forecast moves when those standardised columns are set to 0."""
    columns, X = (
        moved_together(fit.X_train.columns, fit.design.inputs.groups, by),
        fit.new_rows(origins).to_numpy(),
    )
    zeroed = zeroed_predictions(predict, X, [*columns.values()], fit.model.used_columns())
    return pd.DataFrame(zeroed - predict(X)[:, None], list(origins), list(columns))
