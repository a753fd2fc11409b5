"""Playing a rule round by round, with delayed feedback and settings chosen by past loss."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.aggregation.inputs import (
    LARGEST,
    expert_table,
    numbers,
    per_round,
)
from macrolens.models.aggregation.regret import Hindsight, hindsight
from macrolens.models.aggregation.rules import LEARNERS, RULES, Feedback, Rule
from macrolens.models.data.row_labels import (
    FREQUENCIES,
    check_oldest_first,
    own_frequency,
    positions,
)
from macrolens.models.errors import InputError, unknown

SETTINGS = ("eta", "alpha", "penalty")
# Rounding must not decide which candidate leads, nor be mistaken for an error to learn from.
TIE = 1 + 1e-9
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Aggregation:
    """The combined forecasts. Labelled like the forecasts if those were a frame, else arrays."""

    predictions: Any  # rounds; NaN where every expert sleeps
    weights: Any  # rounds × experts; 0 for an expert that sleeps
    settings: Any  # per setting, its value in each round; 0 until there is something to learn from
    _forecasts: Any = field(repr=False)
    _outcomes: np.ndarray = field(repr=False)

    @cached_property
    def hindsight(self) -> Hindsight:
        """The best expert and the best convex mix after the fact, and the regret against each."""
        return hindsight(self._forecasts, self._outcomes, np.ravel(self.predictions))


def aggregate(
    forecasts: Any, outcomes: Any, *, rule: str, delay: int = 1, **settings: float | None
) -> Aggregation:
    """Combine experts' forecasts, with weights learned only from outcomes already known.

    Args:
        forecasts: rounds × experts, oldest first. NaN is a sleeping expert, whose weight is 0.
        outcomes: one per round. NaN is an outcome that is not known, and teaches nothing.
        rule: `uniform`, `ewa`, `ml`, `ogd`, `online_ridge`, `mlpol` or `fixed_share`.
        delay: the weights of round t use the outcomes up to round t − delay. For forecasts of
            horizon h it is h plus any publication lag. A period that dated rows skip is a round.
        settings: `eta` (`ewa`, `fixed_share`, `ogd`), `alpha` (`fixed_share`) and `penalty`
            (`online_ridge`). One left out is chosen in each round, by the loss already observed.

    Returns:
        `predictions`, which are Σ weights × forecasts; `weights`; the `settings` in each round;
        and `hindsight`, with the regret against the best expert and the best convex mix.
    """
    table = expert_table(forecasts)
    check_oldest_first(forecasts, "forecasts")
    actual = per_round(outcomes, "outcomes", forecasts)
    places = None
    if isinstance(forecasts, pd.DataFrame):
        _check_delay_is_clear(forecasts, delay)
        places = positions(forecasts.index)
    if places is None:
        places = np.arange(len(table))
    panel, known = _on_calendar(table, places), _on_calendar(actual, places)
    played = aggregate_panel(panel[:, None], known[:, None], rule=rule, delay=delay, **settings)
    predictions, weights = played.predictions[places, 0], played.weights[places, 0]
    chosen = {name: values[places] for name, values in played.settings.items()}
    if not isinstance(forecasts, pd.DataFrame):
        return Aggregation(predictions, weights, chosen, table, actual)
    rounds, experts = forecasts.index, forecasts.columns
    return Aggregation(
        pd.Series(predictions, rounds, name=rule),
        pd.DataFrame(weights, rounds, experts),
        pd.DataFrame(chosen, rounds),
        pd.DataFrame(table, rounds, experts),
        actual,
    )


def _check_delay_is_clear(forecasts: pd.DataFrame, delay: int) -> None:
    """Counted in months, a delay that is meant in quarters would use outcomes too early."""
    months = own_frequency(forecasts.index, forecasts.notna().any(axis=1).to_numpy())
    if months and isinstance(delay, Integral) and delay > 1:
        raise InputError(
            f"The forecasts are {FREQUENCIES[months]}, in rows of a higher frequency, so a delay "
            f"of {delay} could count either. Give them {FREQUENCIES[months]} rows."
        )


def _on_calendar(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """With a row of NaN for each period that is skipped, so that the delay counts periods."""
    filled = np.full((places.max(initial=-1) + 1, *values.shape[1:]), np.nan)
    filled[places] = values
    return filled


def aggregate_panel(
    forecasts: Any, outcomes: Any, *, rule: str, delay: int = 1, **settings: float | None
) -> Aggregation:
    """`aggregate` with one learner for several units, such as countries, whose losses add up.

    `forecasts` and `weights` are rounds × units × experts; `outcomes` and `predictions` are
    rounds × units. Units differ in their weights only where different experts are awake.
    """
    panel = numbers(forecasts, "forecasts", ("rounds", "units", "experts"))
    actual = numbers(outcomes, "outcomes", ("rounds", "units"))
    if actual.shape != panel.shape[:2]:
        raise InputError(
            f"The outcomes have shape {actual.shape}, but the forecasts need {panel.shape[:2]}."
        )
    if not isinstance(delay, Integral) or isinstance(delay, bool) or delay < 1:
        raise InputError(
            f"delay is {delay!r}, but must be a whole number of rounds, 1 or more: "
            "with less, a forecast would use its own outcome."
        )
    learner = _learner(rule, panel.shape[2], settings)
    awake = ~np.isnan(panel)
    filled = np.where(awake, panel, 0.0)
    # An overflow here is an exponent of −∞, and a log of 0 a share of 0: both are the right limit.
    with np.errstate(over="ignore", divide="ignore", under="ignore"):
        weights, values = _play(learner, filled, awake, actual, int(delay))
    predictions = np.where(awake.any(axis=2), (weights * filled).sum(axis=2), np.nan)
    chosen = dict(zip(learner.settings, values.T, strict=True))
    pooled = panel.reshape(actual.size, panel.shape[2])
    return Aggregation(predictions, weights, chosen, pooled, actual.ravel())


def _play(
    learner: Rule, forecasts: np.ndarray, awake: np.ndarray, outcomes: np.ndarray, delay: int
) -> tuple[np.ndarray, np.ndarray]:
    """The weights and settings, in each round, of the candidate with the least loss so far."""
    forecasts, outcomes = forecasts.clip(-LARGEST, LARGEST), outcomes.clip(-LARGEST, LARGEST)
    active = np.asarray(awake.any(axis=2, keepdims=True))
    known = active[:, :, 0] & ~np.isnan(outcomes)
    # A unit with nobody awake is played as if all were, and its weights are discarded.
    playing = awake | ~active
    noise = ROUNDING * np.abs(outcomes)
    some, every = known.any(axis=1).tolist(), known.all(axis=1).tolist()

    weights = np.zeros(forecasts.shape)
    values = np.zeros((len(forecasts), len(learner.settings)))
    made = np.zeros((len(forecasts), learner.candidates, outcomes.shape[1]))
    loss, best = np.zeros(learner.candidates), 0
    for now in range(len(forecasts)):
        past = now - delay
        if past >= 0 and some[past]:
            units = slice(None) if every[past] else known[past]
            rows = (past, units)
            predictions = made[past][:, units]
            errors = predictions - outcomes[rows]
            errors *= np.abs(errors) > noise[rows]
            learner.learn(
                Feedback(forecasts[rows], awake[rows], outcomes[rows], predictions, errors)
            )
            loss += np.vecdot(errors, errors)
            best = int((loss <= loss[loss.argmin()] * TIE).argmax())
        candidates = learner.weights(playing[now])
        made[now] = np.vecdot(candidates, forecasts[now])
        weights[now], values[now] = candidates[best], learner.values(best)
    return np.where(active, weights, 0.0), values


def _learner(rule: str, experts: int, settings: dict[str, Any]) -> Rule:
    if not isinstance(rule, str) or rule not in RULES:
        raise unknown("rule", rule, RULES)
    for name in settings:
        if name not in SETTINGS:
            raise unknown("setting", name, ("delay", *SETTINGS))
    given = {name: value for name, value in settings.items() if value is not None}
    for name, value in given.items():
        _check_setting(rule, name, value)
    return LEARNERS[rule](experts, **{name: float(value) for name, value in given.items()})


def _check_setting(rule: str, name: str, value: Any) -> None:
    if name not in LEARNERS[rule].settings:
        takers = ", ".join(each for each in RULES if name in LEARNERS[each].settings)
        raise InputError(f"The rule '{rule}' has no {name}. Leave it out, or use one of: {takers}.")
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (0 <= number <= 1 if name == "alpha" else 0 < number < np.inf):
        wanted = "a number from 0 to 1" if name == "alpha" else "a positive, finite number"
        raise InputError(
            f"{name} is {value!r}, but must be {wanted}. Leave it out to calibrate it online."
        )
