"""Any one-target forecaster, put on monthly information with its ragged edge."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from macrolens.models.data.information import InformationSet
from macrolens.models.errors import InputError
from macrolens.models.forecasters import ranges
from macrolens.models.forecasters.base import Forecaster
from macrolens.models.forecasters.ranges import CountFromZero, Positive, Seed
from macrolens.models.nowcast import quarters, robust
from macrolens.models.nowcast.block_explanations import block_effects, drawn_weights, zeroed_moves
from macrolens.models.nowcast.blocks import Block, OwnFeatures, TargetFit
from macrolens.models.nowcast.estimator import Estimator, PathEffects, Quantity, QuarterlyPath
from macrolens.models.nowcast.factors import OnFactors
from macrolens.models.nowcast.features import CUT, SPANS, Scaling, panel_features
from macrolens.models.nowcast.panel import for_target, panel_of
from macrolens.models.nowcast.trend import Trend

_BLOCK_ENDS = {"M": (1, 4, 12), "Q": (1, 2, 4)}  # a last block runs on to the horizon
_FEWEST_ROWS = 12  # beyond those that overlap a validation fold
_HALF_LIFE = 60.0


@dataclass(eq=False)
class MonthlyRegression(Estimator):
    """Fits `forecaster(**settings)` to each target and block of steps, with every month a row.

    With only quarterly data, rows are quarters. `series` and `half_life` may be given by target.
    A block with too few rows is left to the trend. `fits_` holds what explanations need.
    """

    forecaster: Callable[..., Forecaster]
    settings: dict[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    series: list[str] | dict[str, list[str]] | None = None  # all of the finest frequency
    exclude: list[str] = field(default_factory=list)
    factors: CountFromZero = 0  # principal components to use in place of the series
    half_life: Positive | dict[str, Positive] = _HALF_LIFE  # months, of the trend
    start: str | int | None = None
    years: Positive | None = 40
    random_state: Seed = 0

    def fit(
        self, information: InformationSet, targets: Mapping[str, Quantity], horizon: int
    ) -> Self:
        ranges.check(self)
        self.fits_ = {
            name: self._fit_target(information, name, quantity, horizon)
            for name, quantity in targets.items()
        }
        return self

    def _indicators(
        self, information: InformationSet, name: str, quantity: Quantity, opening: int
    ) -> list[str]:
        named = for_target(self.series, name)
        offered = panel_of(information).columns if named is None else named
        return [each for each in offered if each not in self.exclude]

    def _block_ends(self, frequency: str) -> tuple[int, ...]:
        return _BLOCK_ENDS[frequency]

    def _fit_target(
        self, information: InformationSet, name: str, quantity: Quantity, horizon: int
    ) -> TargetFit:
        panel, past = panel_of(information), quarters.history(information, quantity)
        frequency = information.frequencies[quantity.series]
        size, bridged = quarters.PER_QUARTER[frequency], frequency != panel.frequency
        half_life = for_target(self.half_life, name, _HALF_LIFE)
        opening = panel.opening(self.start, self.years)
        start = opening // 3 if bridged else opening
        if not len(past) or past.index.asi8[-1] < start:
            raise InputError(f"{quantity.series} has no changes to train on. Start earlier.")
        own = OwnFeatures(Trend.fit(past, quantity, start, half_life * size / 3), SPANS[frequency])
        gaps = own.trend.read(past)
        newest = len(gaps.changes) - 1

        # A row needs a year of the target's changes behind it.
        periods = np.arange(opening, panel.now + 1)
        anchors = periods // 3 - 2 - own.trend.start if bridged else periods - panel.now + newest
        usable = anchors >= min(max(own.spans) - 1, newest // 4)
        periods, anchors = periods[usable], np.minimum(anchors[usable], newest)
        indicators = tuple(self._indicators(information, name, quantity, opening))
        features, rows = panel_features(information, indicators, max(len(periods), 1))
        levels = quarters.levels_of(information, quantity.series).to_numpy()
        own_rows = own.rows(gaps, levels, anchors if len(anchors) else np.array([newest]))
        scaling = self._scaling(own, own_rows)
        values = np.hstack([scaling(own_rows), rows])[: len(periods)]
        index = pd.PeriodIndex.from_ordinals(periods, freq=panel.frequency)
        X = pd.DataFrame(values, index, own.names + features.names)

        steps = horizon + 1 if bridged else (horizon * size + 1)
        ends = [end for end in self._block_ends(frequency) if end < steps - 1 or end == 1]
        blocks, reach = [], None
        for before, last in zip([0, *ends], [*ends, max(steps, 2)], strict=True):
            known = anchors[anchors + last <= newest]
            overlap = _overlap(last, bridged)
            if len(known) < _FEWEST_ROWS + 2 * overlap:
                reach = before
                break
            outcomes = gaps.ahead(known, before + 1, last)
            kept = robust.share_kept(outcomes, CUT * robust.centre_and_scale(outcomes[:, None])[1])
            train = X.iloc[: len(known)]
            y = pd.Series(outcomes * kept, train.index)
            forecaster = self._forecaster(overlap, information.groups, {}).fit(train, y)
            blocks.append(Block(before + 1, last, forecaster, X, y, known, kept))
        return TargetFit(
            quantity,
            horizon,
            bridged,
            own,
            scaling,
            features,
            X,
            own_rows,
            blocks,
            reach,
            past.index[-1],
        )

    @staticmethod
    def _scaling(own: OwnFeatures, rows: np.ndarray) -> Scaling:
        centre, scale = robust.centre_and_scale(rows)
        centre[: len(own.spans)] = 0  # no gap is the natural centre
        return Scaling(centre, scale)

    def _forecaster(
        self, overlap: int, groups: Mapping[str, str], tuned: dict[str, Any]
    ) -> Forecaster:
        context = {"random_state": self.random_state, "gap": overlap, "groups": dict(groups)}
        accepted = inspect.signature(self.forecaster).parameters
        context = {name: value for name, value in context.items() if name in accepted}
        forecaster = self.forecaster(**context | self.settings | tuned)
        if not isinstance(forecaster, Forecaster):
            raise InputError(
                f"{type(forecaster).__name__} forecasts several steps in one fit, so it cannot "
                "read monthly information. Use it in a study at one frequency."
            )
        return OnFactors(forecaster, self.factors) if self.factors else forecaster

    def forecast(self, information: InformationSet) -> dict[str, QuarterlyPath]:
        return self.forecast_many([information])[0]

    def forecast_many(
        self, informations: Sequence[InformationSet], weights: bool = True
    ) -> list[dict[str, QuarterlyPath]]:
        """Each forecaster is called once, which is far quicker than one `forecast` for each."""
        return self._by_target(informations, partial(TargetFit.paths, weights=weights))

    def forecast_in_turn(
        self, before: InformationSet, after: InformationSet, series: Sequence[str]
    ) -> list[dict[str, QuarterlyPath]]:
        paths = {
            name: fit.paths_in_turn(before, after, series)
            for name, fit in self.fits_.items()
            if fit.quantity.series in before.frequencies
        }
        return [{name: paths[name][turn] for name in paths} for turn in range(len(series) + 1)]

    def zeroed(
        self, informations: Sequence[InformationSet], by: str
    ) -> list[dict[str, pd.DataFrame]]:
        return self._by_target(informations, partial(zeroed_moves, by=by))

    def effects(self, information: InformationSet, by: str) -> dict[str, PathEffects]:
        return self._by_target([information], lambda fit, _: [block_effects(fit, information, by)])[
            0
        ]

    def weight_draws(self, information: InformationSet, bootstrap: int) -> dict[str, np.ndarray]:
        def unfitted(fit: TargetFit, block: Block) -> Forecaster:
            overlap = _overlap(block.last, fit.bridged)
            return self._forecaster(overlap, information.groups, block.forecaster.tuned())

        def draws(fit: TargetFit, _: object) -> list[np.ndarray | None]:
            refit = partial(unfitted, fit)
            return [drawn_weights(fit, information, bootstrap, refit, self.random_state)]

        found = self._by_target([information], draws)[0]
        return {name: each for name, each in found.items() if each is not None}

    def _by_target(
        self,
        informations: Sequence[InformationSet],
        answers: Callable[[TargetFit, list[InformationSet]], list[Any]],
    ) -> list[dict[str, Any]]:
        """Ask each target's fit about all the information sets that have its series."""
        found: list[dict[str, Any]] = [{} for _ in informations]
        for name, fit in self.fits_.items():
            series = fit.quantity.series
            having = [at for at, each in enumerate(informations) if series in each.frequencies]
            given = answers(fit, [informations[at] for at in having]) if having else []
            for at, answer in zip(having, given, strict=True):
                found[at][name] = answer
        return found

    def series_used(self) -> list[str]:
        lists = ([fit.quantity.series, *fit.panel.series] for fit in self.fits_.values())
        return list(dict.fromkeys(name for names in lists for name in names))

    def describe(self) -> dict[str, Any]:
        return {
            name: {
                "series": fit.panel.series,
                "trend": fit.own.trend.decay is not None,
                "blocks": [
                    {"steps": [block.first, block.last], "rows": len(block.y)}
                    | block.forecaster.tuned()
                    for block in fit.blocks
                ],
            }
            for name, fit in self.fits_.items()
        }


def _overlap(last: int, bridged: bool) -> int:
    """The rows on either side whose outcomes overlap one that ends `last` steps ahead."""
    return last * (3 if bridged else 1) - 1
