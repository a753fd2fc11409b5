import numpy as np
import pandas as pd


def regression(seed=0, rows=48, columns=5, new=4, scale=1.0, shift=0.0):
    """Standardised, correlated features with a nonlinear outcome: X, y and new rows."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows + new, columns)) + rng.normal(size=(rows + new, 1))
    X = (X - X[:rows].mean(axis=0)) / X[:rows].std(axis=0)
    y = X[:, 0] + np.sin(2 * X[:, -1]) + 0.5 * rng.normal(size=rows + new)
    index = pd.period_range("1990Q1", periods=rows + new, freq="Q")
    frame = pd.DataFrame(X, index, [f"S{i}|L0" for i in range(columns)])
    return frame[:rows], pd.Series(shift + scale * y, index)[:rows], frame[rows:]


def assert_exact(weights, y, forecast, tolerance=1e-6):
    gap = np.abs(np.asarray(weights) @ np.asarray(y) - forecast)
    assert np.all(gap <= tolerance * np.maximum(1, np.abs(forecast))), gap.max()
