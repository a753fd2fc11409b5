"""Explained forecasts of inflation, growth, unemployment and financial crises."""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# Resolved on first use, so that importing the package loads nothing heavy.
_HOMES = {
    "InputError": "macrolens.models.errors",
    "MacrolensError": "macrolens.models.errors",
    "aggregate": "macrolens.models.aggregation",
    "ice_t": "macrolens.models.explain.effects",
    "init": "macrolens.api",
    "observation_weights": "macrolens.models.weights",
    "one_sided_hp": "macrolens.models.warning.filters",
    "open_results": "macrolens.api",
    "partial_dependence": "macrolens.models.explain.effects",
    "read_panel": "macrolens.tasks.readers",
    "run": "macrolens.api",
    "scenario": "macrolens.tasks.forecast.scenario",
}

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'macrolens' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
