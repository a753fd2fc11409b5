# For editors and type checkers. In __init__.py, these imports would put all of the package into the
# code that cached fits depend on.
from macrolens.api import init, open_results, run
from macrolens.models.aggregation import aggregate
from macrolens.models.errors import InputError, MacrolensError
from macrolens.models.explain.effects import ice_t, partial_dependence
from macrolens.models.warning.filters import one_sided_hp
from macrolens.models.weights import observation_weights
from macrolens.tasks.forecast.scenario import scenario
from macrolens.tasks.readers import read_panel

__version__: str

__all__ = [
    "InputError",
    "MacrolensError",
    "aggregate",
    "ice_t",
    "init",
    "observation_weights",
    "one_sided_hp",
    "open_results",
    "partial_dependence",
    "read_panel",
    "run",
    "scenario",
]
