"""Explained forecasts of inflation, growth, unemployment and financial crises."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from macrolens.api import init, open_results, run
    from macrolens.models.aggregation import aggregate
    from macrolens.models.errors import InputError, MacrolensError
    from macrolens.models.explain.effects import ice_t
    from macrolens.models.warning.filters import one_sided_hp
    from macrolens.models.weights import observation_weights
    from macrolens.tasks.readers import read_panel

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
    "read_panel": "macrolens.tasks.readers",
    "run": "macrolens.api",
}

__all__ = [
    "InputError",
    "MacrolensError",
    "aggregate",
    "ice_t",
    "init",
    "observation_weights",
    "one_sided_hp",
    "open_results",
    "read_panel",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'macrolens' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
