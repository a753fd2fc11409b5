"""No whole number in a study's settings is without a limit."""

from typing import get_type_hints

import pytest
from pydantic import TypeAdapter

from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.errors import InputError
from macrolens.models.forecasters.registry import ESTIMATORS, MODELS
from macrolens.models.warning.spec import periods_in
from macrolens.tasks.explaining.on_demand import Options
from macrolens.tasks.warning.settings import WarningStudy


def unlimited(schema, name=""):
    """The names of the settings in a JSON schema that take any large whole number."""
    if isinstance(schema, list):
        return {setting for part in schema for setting in unlimited(part, name)}
    if not isinstance(schema, dict):
        return set()
    if schema.get("type") == "integer" and not {"maximum", "exclusiveMaximum", "enum"} & {*schema}:
        return {name}
    parts = [*schema.get("properties", {}).items()]
    parts += [(name, part) for key, part in schema.items() if key != "properties"]
    return {setting for key, part in parts for setting in unlimited(part, key)}


def test_every_count_of_a_study_has_a_limit():
    assert unlimited(ForecastStudy.model_json_schema()) == {"mlflow_horizons"}  # only a filter
    assert unlimited(WarningStudy.model_json_schema()) == set()


def test_every_count_of_a_model_has_a_limit():
    counts = {
        name
        for model in (MODELS | ESTIMATORS).values()
        for name, hint in get_type_hints(model.load().__init__, include_extras=True).items()
        if unlimited(TypeAdapter(hint).json_schema())
    }
    # A year, a count that is cut to the number of features, and the seed of a user's estimator.
    assert counts == {"start", "max_features", "random_state"}


def test_a_long_change_and_many_resamples_are_refused():
    with pytest.raises(InputError, match="limit is 240"):
        periods_in("999999999y", "Q")
    with pytest.raises(InputError, match="from 2 to 10,000"):
        Options(bootstrap=10**9)
