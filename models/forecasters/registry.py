"""The forecasters that a study can name. Classes load on first use."""

from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

from macrolens.models.errors import unknown


@dataclass(frozen=True)
class Registered:
    path: str  # MODULE.CLASS
    cost: float  # rough seconds a fit, so that long fits start first
    features: dict[str, Any] = field(default_factory=dict)  # overrides the study's features
    joint: bool = False  # an estimator of models/nowcast, which forecasts all targets together
    monthly: bool = True  # whether an outlook can give it monthly information

    @property
    def qualified(self) -> str:
        return f"macrolens.models.{'nowcast' if self.joint else 'forecasters'}.{self.path}"

    @property
    def local(self) -> bool:
        """Whether it is a rule of thumb on the latest outcomes."""
        return getattr(self.load(), "local", False)

    def load(self) -> Any:
        return resolve_name(self.qualified)


_OWN_LAGS: dict[str, Any] = {"lags": 0, "moving_averages": [], "factors": 0}
_SEQUENCES: dict[str, Any] = {"lags": 12, "own_lags": 12, "moving_averages": [], "factors": 0}

MODELS = {
    "rw": Registered("benchmarks.RandomWalk", 0.01, _OWN_LAGS),
    "trailing_mean": Registered("benchmarks.TrailingMean", 0.01, _OWN_LAGS),
    "ar": Registered("least_squares.Autoregression", 0.01, _OWN_LAGS),
    "faar": Registered("least_squares.LeastSquares", 0.03, _OWN_LAGS | {"factors": 4}),
    "ols": Registered("least_squares.LeastSquares", 0.03),
    "ridge": Registered("ridge.Ridge", 0.1),
    "lasso": Registered("elastic_net.Lasso", 1),
    "elastic_net": Registered("elastic_net.ElasticNet", 2),
    "kernel_ridge": Registered("kernel_ridge.KernelRidge", 0.2),
    "tree": Registered("tree.PrunedTree", 1),
    "bagging": Registered("forests.Bagging", 5),
    "random_forest": Registered("forests.RandomForest", 3),
    "extra_trees": Registered("forests.ExtraTrees", 2),
    "honest_forest": Registered("honest_forest.HonestForest", 2),
    "gbt": Registered("gbt.GradientBoosting", 2),
    "lightgbm": Registered("light_gbm.LightGBM", 1),
    "nn": Registered("nn.NeuralNetwork", 20),
    "hnn": Registered("hnn.HemisphereNetwork", 30, {"time": True}, monthly=False),
    "lstm": Registered("sequence.LSTM", 20, _SEQUENCES, monthly=False),
    "dpcnn": Registered("sequence.DPCNN", 30, _SEQUENCES, monthly=False),
    "sklearn": Registered("custom.UserEstimator", 1),
}
ESTIMATORS = {
    "bvar": Registered("bvar.BVAR", 0.01, joint=True),
    "bridge": Registered("bridge.Bridge", 0.01, joint=True),
    "trend_gap": Registered("trend_gap.TrendGap", 0.01, joint=True),
}


def registered(name: str) -> Registered:
    if name not in (every := MODELS | ESTIMATORS):
        raise unknown("model", name, every)
    return every[name]
