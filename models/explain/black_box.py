"""A user's model and data, as a function of plain arrays."""

import sys
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from macrolens.models.data.fitted_columns import feature_names, in_fitted_order
from macrolens.models.errors import InputError, unknown
from macrolens.models.explain.row_by_row import check_row_by_row
from macrolens.models.explain.splits import Splits, splits_of


class BlackBox:
    """`rows` holds the history and then, if given, the point `x` to explain.

    A column that is not floating point (a category, text, a count) is held as codes, and the model
    gets it back in its own type.
    """

    def __init__(self, model: Any, history: Any, x: Any = None) -> None:
        self._forecast = _forecaster(model)
        self._levels: dict[int, pd.Index] = {}
        framed = isinstance(history, pd.DataFrame)
        table: Any = history if framed else _array(history, "X_train")
        if table.ndim not in (2, 3) or not table.size:
            raise InputError(
                f"X_train has shape {table.shape}. Give periods × features, or periods × steps × "
                "features for a sequence model, with at least one period."
            )
        fitted_names = feature_names(model)
        _check_width(model, table)
        if framed:
            self.periods, self.names = (
                table.index,
                in_fitted_order(table.columns, fitted_names, "X_train"),
            )
            self.rows = self._encode((table if x is None else _with_row(table, x))[self.names])
        else:
            self.periods = pd.RangeIndex(len(table))
            self.names = pd.Index(range(table.shape[-1]) if fitted_names is None else fitted_names)
            if isinstance(x, pd.Series | pd.DataFrame) and fitted_names is not None:
                x = _with_row(pd.DataFrame(table[:1], columns=self.names), x).iloc[-1]
            points = [] if x is None else [_point(_array(x, "x"), table.shape[1:])]
            self.rows = np.concatenate([table, *points])
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._given_order = table.columns if framed else self.names
        # scikit-learn warns when given names that it was not fitted with, and the other way round.
        named = any(isinstance(name, str) for name in self.names)
        refuses = _is_torch(model) or (named and hasattr(model, "n_features_in_"))
        self._takes_frames = fitted_names is not None or (framed and not refuses)
        self.splits: Splits | None = splits_of(model)
        if self.splits is None:
            check_row_by_row(self.predict, self.rows)
        else:
            self.splits |= dict.fromkeys(self._levels.keys() & self.splits.keys())

    def predict(self, rows: np.ndarray) -> Any:
        try:
            return self._predict(rows)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own
            raise InputError(
                f"The model cannot forecast from these rows ({type(error).__name__}: {error}). "
                "Give the features that it was fitted on."
            ) from error

    def _predict(self, rows: np.ndarray) -> Any:
        if not (self._takes_frames or self._levels):
            return self._forecast(rows)
        frame = pd.DataFrame(rows, columns=self.names, copy=False)
        for column in self._levels:
            frame.isetitem(column, self.values(column, rows[:, column]).array)
        return self._forecast(frame if self._takes_frames else frame.to_numpy())

    def values(self, column: int, held: np.ndarray) -> pd.Index:
        """A column's own values, from those held in `rows`."""
        if column in self._levels:
            return self._levels[column].take(held.astype(int))
        return pd.Index(held)

    def groups(self, features: Any) -> dict[Hashable, list[int]]:
        """The positions of the columns that move together, under each name."""
        if features is None:
            features = self._given_order
        if isinstance(features, Mapping):
            return {name: list(map(self.position, _listed(it))) for name, it in features.items()}
        return {name: [self.position(name)] for name in _listed(features)}

    def position(self, name: Any) -> int:
        if not isinstance(name, Hashable):
            raise InputError(
                f"{name!r} is not a feature's name. To move several together, pass a mapping: "
                f"features={{'a name': {name!r}}}."
            )
        if name not in self._positions:
            raise unknown("feature", name, self.names)
        return self._positions[name]

    def _encode(self, frame: pd.DataFrame) -> np.ndarray:
        frame = frame.copy(deep=False)
        for column, dtype in enumerate(frame.dtypes):
            if not (isinstance(dtype, np.dtype) and dtype.kind == "f"):
                codes, self._levels[column] = frame.iloc[:, column].factorize(use_na_sentinel=False)
                frame.isetitem(column, codes.astype(float))
        return frame.to_numpy()


def _listed(names: Any) -> list[Any]:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _array(values: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)
        return array if array.dtype.kind == "f" else array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a frame or a dense array of numbers: {error}") from error


def _point(point: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if point.shape not in (shape, (1, *shape)):
        raise InputError(
            f"x has shape {point.shape}. Give one row like X_train's, of shape {shape}."
        )
    return point.reshape(1, *shape)


def _with_row(frame: pd.DataFrame, x: Any) -> pd.DataFrame:
    """The frame with `x` as its last row, matched by name where `x` has names."""
    if isinstance(x, Mapping):
        x = pd.Series(x)
    if isinstance(x, pd.Series):
        x = x.to_frame().T
    if not isinstance(x, pd.DataFrame):
        values = np.array(x, dtype=object, ndmin=2)
        x = pd.DataFrame(_point(values, frame.shape[1:]), columns=frame.columns)
    if len(x) != 1:
        raise InputError(
            f"x has {len(x)} rows. Give the one row whose forecast is to be explained."
        )
    if x.columns.has_duplicates:
        raise InputError(
            f"x has two columns named {x.columns[x.columns.duplicated()][0]!r}. Keep one."
        )
    if len(missing := frame.columns.difference(x.columns)):
        raise InputError(f"x lacks {list(missing[:5])}. Give it every column of X_train.")
    row = x[frame.columns].infer_objects()
    if not all(map(pd.api.types.is_scalar, row.iloc[0])):
        raise InputError("x must hold one value for each column of X_train.")
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            if not row[name].dropna().isin(dtype.categories).all():
                raise unknown(f"category of {name}", row[name].iloc[0], dtype.categories)
            row[name] = row[name].astype(dtype)
    return pd.concat([frame, row], ignore_index=True)


def _check_width(model: Any, table: Any) -> None:
    width = getattr(model, "n_features_in_", None)
    if width is None and not isinstance(table, pd.DataFrame) and (names := feature_names(model)):
        width = len(names)
    if table.ndim == 2 and width not in (None, table.shape[1]):
        raise InputError(
            f"X_train has {table.shape[1]} columns, but the model was fitted on {width}. "
            "Give the features that it was fitted on."
        )


def _forecaster(model: Any) -> Callable[[Any], Any]:
    if isinstance(model, type) or (hasattr(model, "exog") and not hasattr(model, "params")):
        raise InputError("The model is not fitted. Fit it first, and pass what that returns.")
    if type(model).__module__.startswith(("sklearn.", "lightgbm.sklearn")):
        _check_fitted(model)
    if hasattr(model, "predict_proba"):
        return lambda rows: _second_class(np.asarray(model.predict_proba(rows)))
    if hasattr(model, "classes_"):
        raise InputError(
            f"This {type(model).__name__} gives no probabilities. Fit it so that it does, or pass "
            "its decision_function as the model."
        )
    if hasattr(model, "predict"):
        return model.predict
    if _is_torch(model):
        return lambda rows: _forward(model, np.asarray(rows, dtype=float))
    if callable(model):
        return model
    raise InputError(
        f"A {type(model).__name__} cannot forecast. Pass a fitted model with a predict method, a "
        "torch module or a function."
    )


def _check_fitted(model: Any) -> None:
    from sklearn.exceptions import NotFittedError
    from sklearn.utils.validation import check_is_fitted

    try:
        check_is_fitted(model)
    except NotFittedError as error:
        raise InputError(f"This {type(model).__name__} is not fitted. Fit it first.") from error


def _second_class(probabilities: np.ndarray) -> np.ndarray:
    if probabilities.ndim == 1:
        return probabilities
    if probabilities.shape[1] != 2:
        raise InputError(
            f"The classifier has {probabilities.shape[1]} classes, not two. Pass a function that "
            "picks one, such as lambda X: model.predict_proba(X)[:, 0]."
        )
    return probabilities[:, 1]


def _is_torch(model: Any) -> bool:
    return "torch" in sys.modules and isinstance(model, sys.modules["torch"].nn.Module)


def _forward(module: Any, rows: np.ndarray) -> np.ndarray:
    """The module's output without dropout or batch statistics. Its modes are left as they were."""
    import torch

    like = next(module.parameters(), torch.empty(0))
    modes = [(part, part.training) for part in module.modules()]
    module.eval()
    try:
        with torch.no_grad():
            output = module(torch.tensor(rows, dtype=like.dtype, device=like.device))
    finally:
        for part, training in modes:
            part.training = training
    if not isinstance(output, torch.Tensor):
        raise InputError(
            f"The module returns a {type(output).__name__}. Wrap it in one that returns a single "
            "forecast per row."
        )
    return output.cpu().double().numpy()
