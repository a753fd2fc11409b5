"""Clocks, and real-sized inputs built from the sample."""

import os
import subprocess
import time
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil

from macrolens.models.backtest.settings import Features
from macrolens.models.data.codes import apply_codes, choose_codes, log
from macrolens.models.data.design_matrix import Inputs, Preparation, build
from macrolens.tasks.readers import read_panel

SAMPLE = next((Path(__file__).parents[1] / "data" / "sample").glob("*.csv"))
NEW = 17  # forecasts
Work = Callable[[], Any]


def timed(work: Work) -> tuple[float, Any]:
    """The mean CPU time of as many calls as fill a third of a second, and the answer."""
    start = time.process_time()
    for calls in count(1):
        answer = work()
        if (spent := time.process_time() - start) > 0.33:
            return spent / calls, answer


def race(ours: Work, theirs: Work, rounds: int = 3) -> tuple[float, float, Any, Any]:
    """Both sides' median CPU times, then their answers. They take turns, as machines drift."""
    laps = [(timed(ours), timed(theirs)) for _ in range(rounds)]
    own, other = np.median([[side[0] for side in lap] for lap in laps], axis=0)
    return own, other, laps[-1][0][1], laps[-1][1][1]


def versus(label: str, ours: float, theirs: float, target: float) -> str:
    verdict = "met" if theirs / ours >= target else "MISSED"
    return f"{label}: {theirs / ours:.1f}× ({theirs:.3g} s / {ours:.3g} s); {target}× {verdict}"


class Problem(NamedTuple):
    X: pd.DataFrame
    y: pd.Series
    new: pd.DataFrame


@cache
def problem(frequency: str, rows: int, columns: int) -> Problem:
    """Next period's inflation, from as many lags of the sample's series as fill the columns."""
    levels = read_panel(SAMPLE, frequency=frequency).loc[:"2025-09"].dropna(axis=1, thresh=260)
    inflation = 100 * np.diff(log(levels["CPIAUCSL"].to_numpy()), prepend=np.nan)
    inputs = Inputs(apply_codes(levels, choose_codes(levels)), inflation, None, 0, 0, 0, {})
    features = Features(lags=columns // levels.shape[1] + 1, moving_averages=[], max_missing=1)
    raw = build(inputs, features)[-rows - NEW - 1 : -1]
    X = Preparation(features).fit(raw[:rows]).transform(raw).iloc[:, :columns]
    X = X.set_axis([f"x{each}" for each in range(columns)], axis=1).reset_index(drop=True)
    return Problem(X[:rows], pd.Series(inflation[-rows - NEW : -NEW]), X[rows:])


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    parent_mb: float
    total_mb: float
    said: str


def watch(*command: object, cwd: Path) -> Usage:
    """A command's times, and the peak resident memory of it alone and with its children."""
    start, cpu, parent, total = time.perf_counter(), _children_cpu(), 0, 0
    with (cwd / "said.txt").open("w+") as output:
        process = subprocess.Popen(list(map(str, command)), cwd=cwd, stdout=output, stderr=output)
        root = psutil.Process(process.pid)
        while True:
            try:
                process.wait(timeout=1)  # looking more often would slow it down
                break
            except subprocess.TimeoutExpired:
                sizes = list(map(_resident, [root, *root.children(recursive=True)]))
                parent, total = max(parent, sizes[0]), max(total, sum(sizes))
        seconds = time.perf_counter() - start
        output.seek(0)
        said = output.read()
    if process.returncode:
        raise RuntimeError(said)
    return Usage(seconds, _children_cpu() - cpu, parent / 2**20, total / 2**20, said)


def _children_cpu() -> float:
    return os.times().children_user + os.times().children_system


def _resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.NoSuchProcess:
        return 0
