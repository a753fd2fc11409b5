"""The monthly routine: the run after a new month's data, and after a new combination rule."""

import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.common import Usage, watch
from macrolens.tasks.readers.fred import vintages_in
from macrolens.tasks.studies import scaffold

RULE = "--set", "outlook.combination.rule=ewa"


def measure(options: Namespace) -> Iterator[str]:
    if not (options.fred_md and options.gdp):
        yield "skipped: give --fred-md and --gdp"
        return
    files = {vintages_in(path.name)[0]: path.resolve() for path in options.fred_md.glob("*.csv")}
    old, new = (files[month] for month in sorted(files)[-2:])
    with tempfile.TemporaryDirectory() as folder:
        workspace = scaffold.create(folder)

        def run(*arguments: object) -> Usage:
            return watch("macrolens", *arguments, cwd=workspace.root)

        def paths() -> pd.DataFrame:
            table = pd.read_parquet(workspace.results / "outlook" / "paths.parquet")
            return table.set_index(["target", "model", "measure", "as_of", "period"])["forecast"]

        run("import", old, options.gdp.resolve())
        first, before = run("run", "--jobs", 2), paths()
        yield f"the first run: {first.seconds:.0f} s, {first.total_mb:.0f} MB"
        held = _room(workspace.root)
        run("import", new)
        yield _share("after a new month", run("run", "--jobs", 2), first, 1 / 4)
        grown = _room(workspace.root) - held
        parts = ", ".join(f"{name} {size / 1e6:.0f}" for name, size in grown.most_common(4))
        yield f"on disk: {held.total() / 1e6:.0f} MB, then {grown.total() / 1e6:+.0f} ({parts})"
        pd.testing.assert_series_equal(paths()[before.index], before, atol=1e-9)
        changed = run("run", "--jobs", 2, *RULE)
        assert "of fits on" not in changed.said, changed.said
        yield _share("after a new rule, with no fit", changed, first, 1 / 5)


def _room(root: Path) -> Counter[str]:
    """Bytes by folder. A hard link takes no room, so it counts once."""
    files = {path.stat().st_ino: path for path in sorted(root.rglob("*")) if path.is_file()}
    room = Counter[str]()
    for path in files.values():
        room[path.relative_to(root).parts[0]] += path.stat().st_size
    return room


def _share(label: str, later: Usage, first: Usage, target: float) -> str:
    share = later.seconds / first.seconds
    verdict = "met" if share <= target else "MISSED"
    return f"{label}: {later.seconds:.0f} s, {share:.0%} of the first; {target:.0%} {verdict}"
