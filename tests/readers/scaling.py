"""CPU time and peak memory of reading panels: `python -m tests.readers.scaling`."""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from macrolens.tasks.readers import read_file

SHAPES = {
    "the size of FRED-QD": (268, 245),
    "the size of FRED-MD": (808, 126),
    "ten times its series": (808, 1260),
    "ten times its months": (8080, 126),
}


def write(path, rows, columns):
    levels = np.random.default_rng(0).lognormal(5, 1, (rows, columns)).round(4)
    months = pd.period_range(end="2026-04", periods=rows, freq="M", name="date")
    pd.DataFrame(levels, months).add_prefix("S").to_csv(path)


def measure(path, small):
    read_file(small)  # loads what the first call imports
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    read_file(path)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main():
    # Each step has a process of its own, as peak memory never falls.
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool,
    ):
        path, small = Path(folder) / "panel.csv", Path(folder) / "small.csv"
        pool.apply(write, (small, 12, 2))
        for name, shape in SHAPES.items():
            pool.apply(write, (path, *shape))
            seconds, megabytes = pool.apply(measure, (path, small))
            print(f"{name}, {shape[0]} × {shape[1]}: {seconds:.2f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
