"""The forecasters that a study can name. Classes load on first use."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from macrolens.models.errors import unknown


@dataclass(frozen=True)
class Entry:
    path: str  # MODULE.CLASS below this package
    cost: float  # rough seconds a fit, so that long fits start first
    features: dict[str, Any] = field(default_factory=dict)  # overrides the study's features

    @property
    def module(self) -> str:
        return f"{__package__}.{self.path.rpartition('.')[0]}"

    @property
    def local(self) -> bool:
        """Whether it is a rule of thumb on the latest outcomes."""
        return getattr(self.load(), "local", False)

    def load(self) -> Any:
        return getattr(import_module(self.module), self.path.rpartition(".")[2])


_OWN_LAGS: dict[str, Any] = {"lags": 0, "moving_averages": [], "factors": 0}
_SEQUENCES: dict[str, Any] = {"lags": 12, "own_lags": 12, "moving_averages": [], "factors": 0}

MODELS = {
    "rw": Entry("benchmarks.RandomWalk", 0.01, _OWN_LAGS),
    "trailing_mean": Entry("benchmarks.TrailingMean", 0.01, _OWN_LAGS),
    "ar": Entry("least_squares.Autoregression", 0.01, _OWN_LAGS),
    "faar": Entry("least_squares.LeastSquares", 0.03, _OWN_LAGS | {"factors": 4}),
    "ols": Entry("least_squares.LeastSquares", 0.03),
    "ridge": Entry("ridge.Ridge", 0.1),
    "lasso": Entry("elastic_net.Lasso", 1),
    "elastic_net": Entry("elastic_net.ElasticNet", 2),
    "kernel_ridge": Entry("kernel_ridge.KernelRidge", 0.2),
    "tree": Entry("tree.PrunedTree", 1),
    "bagging": Entry("forests.Bagging", 5),
    "random_forest": Entry("forests.RandomForest", 3),
    "extra_trees": Entry("forests.ExtraTrees", 2),
    "honest_forest": Entry("honest_forest.HonestForest", 2),
    "gbt": Entry("gbt.GradientBoosting", 2),
    "lightgbm": Entry("light_gbm.LightGBM", 1),
    "nn": Entry("nn.NeuralNetwork", 20),
    "hnn": Entry("hnn.HemisphereNetwork", 30, {"time": True}),
    "lstm": Entry("sequence.LSTM", 20, _SEQUENCES),
    "dpcnn": Entry("sequence.DPCNN", 30, _SEQUENCES),
    "sklearn": Entry("custom.UserEstimator", 1),
}


def entry(name: str) -> Entry:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[name]
