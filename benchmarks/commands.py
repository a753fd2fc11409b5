"""The commands as a user meets them, in wall time."""

import re
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import watch


def measure(options: Namespace) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)

        def timed(label: str, limit: float, *command: object) -> str:
            seconds = min(watch(*command, cwd=root).seconds for _ in range(3))
            return f"{label}: {seconds:.2f} s; {limit} s {'met' if seconds < limit else 'MISSED'}"

        yield timed("--help", 0.3, "macrolens", "--help")
        yield timed("import macrolens", 0.3, sys.executable, "-c", "import macrolens")
        watch("macrolens", "init", ".", cwd=root)
        first = watch("macrolens", "run", "--jobs", 2, cwd=root)
        verdict = "met" if first.seconds <= 180 else "MISSED"
        yield f"the first run: {first.seconds:.0f} s, {first.total_mb:.0f} MB; 180 s {verdict}"
        yield timed("a run with nothing to do", 5, "macrolens", "run")
        yield timed("explain", 3, "macrolens", "explain", "outlook")
        alone = watch("macrolens", "run", "--jobs", 1, "--force", cwd=root)
        one, two = (_fitting(each.said) for each in (alone, first))
        yield f"fitting on two workers: {one / two:.2f}× one ({one:.0f} s / {two:.0f} s); aim 1.8×"


def _fitting(said: str) -> float:
    return sum(map(float, re.findall(r"fitting: 100% after (\d+) s", said)))
