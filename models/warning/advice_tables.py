"""An expert's advice as tables, and back. Periods and countries are positions in the panel."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from macrolens.models.warning.experts import Advice

_ANALOGUE = ["period", "country", "past_period", "past_country", "weight"]
_SELECTED = ["refit", "country", "feature"]


def advice_tables(advice: Advice) -> Iterator[tuple[str, pd.DataFrame]]:
    assert advice.effects is not None
    awake = np.isfinite(advice.probability)
    period, country = np.nonzero(awake)
    columns = {"probability": advice.probability[awake], "effects": list(advice.effects)}
    yield "_features", pd.DataFrame({"feature": list(advice.features)})
    yield "_advice", pd.DataFrame({"period": period, "country": country} | columns)
    if advice.analogues:
        yield "_analogues", pd.DataFrame(np.vstack(advice.analogues), columns=_ANALOGUE)
    yield "_selected", pd.DataFrame(advice.selected, columns=_SELECTED)


def advice_from(read: Callable[..., pd.DataFrame], shape: tuple[int, ...], **keys: str) -> Advice:
    """`read(name, **keys)` gives one expert's rows of a table, which may be none."""
    features, rows = read("_features", **keys)["feature"].tolist(), read("_advice", **keys)
    advice = Advice(np.full(shape, np.nan), features, np.zeros((0, len(features))))
    if len(rows):
        advice.probability[rows["period"], rows["country"]] = rows["probability"]
        advice.effects = np.stack(rows["effects"].tolist())
    if len(rows := read("_analogues", **keys)):
        advice.analogues = [rows[_ANALOGUE].to_numpy()]
    if len(rows := read("_selected", **keys)):
        advice.selected = list(rows[_SELECTED].itertuples(index=False, name=None))
    return advice
