"""`new` and `run` on a workbook of 110 monthly series, beside an earlier release."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import SAMPLE, versus, watch
from macrolens.tasks.readers import read_panel

TARGET = "CPIAUCSL"


def measure(options: Namespace) -> Iterator[str]:
    if not options.released:
        yield "skipped: give --released"
        return
    levels = read_panel(SAMPLE, frequency="M")["2000":].dropna(axis=1, thresh=300)
    levels = levels[[TARGET, *levels.columns.drop(TARGET)[:109]]]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "economy.xlsx")
        levels.to_timestamp().to_excel(file)
        ours, theirs = (_seconds(each, file) for each in ("macrolens", options.released.resolve()))
    yield versus(f"{levels.shape[1]} series", ours, theirs, 1)


def _seconds(command: str | Path, file: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        root, inside = Path(folder), ("--workspace", "workspace")
        watch(command, "init", "workspace", cwd=root)
        new = watch(command, "new", file, "--target", TARGET, "--name", "own", *inside, cwd=root)
        return new.seconds + watch(command, "run", "own", "--jobs", 2, *inside, cwd=root).seconds
