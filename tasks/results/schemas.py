"""The columns that published tables must have, with their types. A table may have more."""

import pyarrow as pa

from macrolens.models.errors import MacrolensError

TEXT, WHOLE, NUMBER, FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()
_FORECAST = {"target": TEXT, "model": TEXT, "horizon": WHOLE, "window": TEXT}
_WARNING = {"protocol": TEXT, "country": TEXT, "period": TEXT}


def _numbers(*names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names, NUMBER)


SCHEMAS = {
    "forecasts": _FORECAST | {"origin": TEXT, "period": TEXT} | _numbers("forecast", "actual"),
    "weights": _FORECAST | {"origin": TEXT, "train_period": TEXT} | _numbers("weight", "outcome"),
    "scores": _FORECAST | {"span": TEXT, "n": WHOLE} | _numbers("rmse", "relative_rmse"),
    "combination": _FORECAST | {"origin": TEXT, "rule": TEXT, "weight": NUMBER},
    "intervals": _FORECAST | {"origin": TEXT, "period": TEXT} | _numbers("level", "lower", "upper"),
    "paths": dict.fromkeys(("target", "model", "measure", "as_of", "period"), TEXT)
    | _numbers("forecast", "actual"),
    "quantiles": dict.fromkeys(("target", "measure", "as_of", "period"), TEXT)
    | _numbers("probability", "value"),
    "published": dict.fromkeys(("target", "measure", "period"), TEXT) | _numbers("value"),
    "scenarios": dict.fromkeys(("scenario", "target", "measure", "period"), TEXT)
    | _numbers("baseline", "forecast"),
    "news": dict.fromkeys(("target", "period", "as_of", "previous_as_of", "cause", "series"), TEXT)
    | _numbers("impact"),
    "probabilities": _WARNING
    | {"model": TEXT, "in_crisis": FLAG}
    | _numbers("probability", "label"),
    "expert_weights": _WARNING | {"model": TEXT} | _numbers("weight", "contribution"),
    "drivers": _WARNING | {"indicator": TEXT, "effect": NUMBER},
}


def check(table: str, schema: pa.Schema) -> None:
    for column, declared in SCHEMAS.get(table, {}).items():
        if column not in schema.names:
            raise MacrolensError(f"The table {table} lacks its column {column}.")
        found = schema.field(column).type
        if (found.value_type if pa.types.is_dictionary(found) else found) != declared:
            raise MacrolensError(f"The column {column} of {table} holds {found}, not {declared}.")
