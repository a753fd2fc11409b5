"""A one-target forecaster on complete quarters, as an estimator. The benchmarks are such."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from macrolens.models.backtest.explaining import by_period, feature_effects, weight_draws
from macrolens.models.backtest.fitting import Design, Fit, Specification
from macrolens.models.data.codes import apply_codes, choose_codes
from macrolens.models.data.design_matrix import Inputs, carried
from macrolens.models.data.information import InformationSet
from macrolens.models.data.timing import Refit
from macrolens.models.nowcast import quarters, robust
from macrolens.models.nowcast.estimator import Estimator, PathEffects, Quantity, QuarterlyPath
from macrolens.models.nowcast.features import CUT


@dataclass(eq=False, kw_only=True)
class QuarterlyRegression(Estimator):
    """It ignores the quarter under way, and forecasts on from the last one that is out in full.

    One that reads indicators has their outliers and its target's cut, as on monthly information.
    Otherwise a few quarters like those of 2020 set its penalty, its slopes and its trend.
    """

    specifications: Mapping[str, Specification]  # by target
    carry: int = 3
    start: str | None = None
    years: float | None = None

    cuts_ = False  # a model that release 0.2.0 stored was fitted without

    def fit(
        self, information: InformationSet, targets: Mapping[str, Quantity], horizon: int
    ) -> Self:
        self.targets_, self.horizon_ = dict(quarters.present(information, targets)), horizon
        self.codes_: dict[str, int] = {}
        features = next(iter(self.specifications.values())).features
        if features.lags or features.moving_averages or features.factors:
            panel = _complete_quarters(information)
            self.codes_ = choose_codes(panel) | {
                name: code for name, code in information.codes.items() if name in panel
            }
        self.cuts_ = bool(self.codes_)
        self.designs_ = {name: self._design(information, name) for name in self.targets_}
        self.fits_: dict[str, dict[int, Fit]] = {name: {} for name in self.targets_}
        return self

    def _design(self, information: InformationSet, target: str) -> Design:
        figures = quarters.quarter_windows(information, self.targets_[target])[0]
        series = pd.DataFrame(index=figures.index)
        if self.codes_:
            panel = _complete_quarters(information).reindex(columns=list(self.codes_))
            series = carried(apply_codes(panel, self.codes_).reindex(figures.index), self.carry)
        if self.cuts_:
            centre, scale = robust.centre_and_scale(values := series.to_numpy(float))
            values = values.clip(centre - CUT * scale, centre + CUT * scale)
            series = pd.DataFrame(values, series.index, series.columns)
        outcomes = self._cutting(information, target) @ figures.to_numpy()
        inputs = Inputs(series, outcomes, None, 0, 0, self.carry, dict(information.groups))
        return Design(self.specifications[target], inputs)

    def _cutting(self, information: InformationSet, target: str) -> np.ndarray:
        """Quarters × quarters: the weights that pull outliers towards the other quarters' mean."""
        figures = quarters.quarter_windows(information, self.targets_[target])[0].to_numpy()
        if not self.cuts_:
            return np.eye(len(figures))
        centre, scale = robust.centre_and_scale(figures[:, None])
        kept = robust.share_kept(figures - centre, CUT * scale)
        return np.diag(kept) + np.outer(1 - kept, (kept == 1) / (kept == 1).sum())

    def _refit(self, design: Design) -> Refit:
        periods = design.inputs.published.index
        last, first = len(periods) - 1, 0
        if self.start:
            first = (pd.Period(self.start).asfreq("Q", "start") - periods[0]).n
        if self.years:
            first = max(first, last + 1 - round(4 * self.years))
        return Refit(range(last, last + 1), first, last)

    def _fit(self, target: str, step: int) -> Fit:
        """Made when first needed, since a target that is published late needs more steps."""
        design, fits = self.designs_[target], self.fits_[target]
        if step not in fits:
            usual = range(1, self.horizon_ + 2)
            steps = usual if design.is_joint and step in usual else [step]
            fits |= {each.step: each for each in design.fit(self._refit(design), steps, {})}
        return fits[step]

    def _steps(self, information: InformationSet, design: Design) -> range:
        last = design.inputs.published.index[-1]
        return range(1, (information.origin - last).n + self.horizon_ + 1)

    def forecast(self, information: InformationSet) -> dict[str, QuarterlyPath]:
        return self.forecast_many([information])[0]

    def forecast_many(
        self, informations: Sequence[InformationSet], weights: bool = True
    ) -> list[dict[str, QuarterlyPath]]:
        found: list[dict[str, QuarterlyPath]] = [{} for _ in informations]
        for target, quantity in self.targets_.items():
            # Months that have the same complete quarters get the same forecasts.
            made: dict[tuple[bytes, int], tuple[np.ndarray, np.ndarray | None]] = {}
            for paths, information in zip(found, informations, strict=True):
                if quantity.series not in information.frequencies:
                    continue
                figures = quarters.quarter_windows(information, quantity)[0]
                count = (information.origin - figures.index[-1]).n + self.horizon_
                read = information.digest.encode() if self.codes_ else figures.to_numpy().tobytes()
                if (read, count) not in made:
                    made[read, count] = self._forecast(information, target)
                forecast, on_quarters = made[read, count]
                fitted = figures if not self.fits_[target] else self.designs_[target].X
                paths[target] = QuarterlyPath(
                    pd.Series(
                        forecast, quarters.quarter_index(figures.index[-1].ordinal + 1, count)
                    ),
                    quarters.history(information, quantity),
                    None
                    if on_quarters is None
                    else _on_history(on_quarters, information, quantity),
                    fitted.index[-1],
                )
        return found

    def _forecast(
        self, information: InformationSet, target: str
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Each step's forecast, and its weights on the quarters as they are now published."""
        design = self._design(information, target)
        steps, outcomes = self._steps(information, design), design.inputs.outcomes
        now = len(outcomes) - 1
        if design.specification.local:
            rule = design.apply_rule(now, self._refit(design).first_outcome)[0]
            weights = np.nan_to_num(rule.weights).repeat(len(steps), axis=0)
            return weights @ outcomes, weights @ self._cutting(information, target)
        rows, raw = [], design.X.iloc[[now]]
        for fit in (self._fit(target, step) for step in steps):
            x = (
                fit.new_rows([now], design)
                if fit.step > fit.lead
                else fit.preparation.transform(raw)
            )
            if (own := fit.model.weights(x)) is None:
                return np.array(
                    [self._fit(target, s).predict([now], design)[0] for s in steps]
                ), None
            rows.append(_on_quarters(own.values, fit, design)[0])
        weights = np.reshape(rows, (len(steps), len(outcomes)))
        return weights @ outcomes, weights @ self._cutting(information, target)

    def _explained(self, information: InformationSet) -> dict[str, tuple[Design, list[Fit]]]:
        designs = {
            target: self._design(information, target)
            for target in quarters.present(information, self.targets_)
            if not self.specifications[target].local
        }
        return {
            target: (design, [self._fit(target, s) for s in self._steps(information, design)])
            for target, design in designs.items()
        }

    def effects(self, information: InformationSet, by: str) -> dict[str, PathEffects]:
        found = {}
        for target, (design, fits) in self._explained(information).items():
            rows = np.flatnonzero(fits[0].design.has_history)
            now = len(design.X) - 1
            each = [feature_effects(fit, now, by, True, design, rows) for fit in fits]
            names = each[0].effect.columns
            found[target] = PathEffects(
                np.array([one.effect.reindex(columns=names, fill_value=0.0) for one in each]),
                each[0].value.set_axis(fits[0].design.X.index[rows]),
                each[0].current,
            )
        return found

    def weight_draws(self, information: InformationSet, bootstrap: int) -> dict[str, np.ndarray]:
        found = {}
        for target, (design, fits) in self._explained(information).items():
            now = len(design.X) - 1
            drawn = [weight_draws(fit, fit.new_rows([now], design), bootstrap) for fit in fits]
            cutting, quantity = self._cutting(information, target), self.targets_[target]
            moved = [
                _on_history(_on_quarters(each, fit, design) @ cutting, information, quantity)
                for each, fit in zip(drawn, fits, strict=True)
                if each is not None
            ]
            if len(moved) == len(fits):
                found[target] = np.stack([each[: min(map(len, moved))] for each in moved], axis=1)
        return found

    def by_period(self, information: InformationSet) -> dict[str, list[pd.DataFrame]]:
        """For each quarter of a path, what the model can say of each training quarter."""
        found: dict[str, list[pd.DataFrame]] = {}
        for target, (design, fits) in self._explained(information).items():
            for fit in fits:
                table = by_period(fit, fit.new_rows([len(design.X) - 1], design))
                found.setdefault(target, []).append(
                    table.set_axis(table.index + fit.design.X.index[0].ordinal)
                )
        return found

    def series_used(self) -> list[str]:
        return list(
            dict.fromkeys([*(each.series for each in self.targets_.values()), *self.codes_])
        )

    def describe(self) -> dict[str, Any]:
        return {name: fits[1].model.tuned() for name, fits in self.fits_.items() if 1 in fits}


def _complete_quarters(information: InformationSet) -> pd.DataFrame:
    frames = [information.levels["Q"]] if "Q" in information.levels else []
    if (monthly := information.levels.get("M")) is not None:
        grouped = monthly.groupby(monthly.index.asfreq("Q"))
        frames.insert(0, grouped.mean().where(grouped.count() == 3))
    panel = pd.concat(frames, axis=1)
    return panel.reindex(pd.period_range(panel.index.min(), panel.index.max()))


def _on_quarters(on_rows: np.ndarray, fit: Fit, design: Design) -> np.ndarray:
    """Weights on a fit's training rows, as weights on the quarters of a later vintage."""
    fitted, rows, on_rows = fit.design, fit.rows[fit.known], on_rows[:, fit.known]
    placed = np.zeros((len(on_rows), len(fitted.X)))
    placed[:, rows + fit.lead] = on_rows
    if fitted.averaging is not None:
        placed -= on_rows @ fitted.averaging[rows]
    moved = quarters.on_history(placed, fitted.X.index[0].ordinal, design.inputs.published)
    return moved if design.averaging is None else moved + design.averaging[-1]


def _on_history(
    on_quarters: np.ndarray, information: InformationSet, quantity: Quantity
) -> np.ndarray:
    _, positions, shares = quarters.quarter_windows(information, quantity)
    weights = np.zeros((len(on_quarters), len(quarters.history(information, quantity))))
    for column, share in zip(positions.T, shares.T, strict=True):
        weights[:, column] += on_quarters * share
    return weights
