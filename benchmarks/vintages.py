"""Importing a folder of FRED-MD vintages, validated, beside an earlier release."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Usage, watch

# Every value and every warning, as one line for each vintage.
_CONTENT = """
SELECT vintage, n, checksum, warnings::TEXT FROM snapshots JOIN (
    SELECT dataset, vintage, count(*) AS n, bit_xor(hash(series, period, date, value)) AS checksum
    FROM observations GROUP BY ALL
) USING (dataset, vintage) ORDER BY ALL"""


def measure(options: Namespace) -> Iterator[str]:
    if not (options.fred_md and options.released):
        yield "skipped: give --fred-md and --released"
        return
    (ours, our_mb, stored), (theirs, their_mb, expected) = (
        _import(command, options.fred_md.resolve())
        for command in ("macrolens", options.released.resolve())
    )
    if stored != expected:
        raise RuntimeError("The two versions store different values or warnings.")
    for label, new, old in [
        ("wall time, s", ours.seconds, theirs.seconds),
        ("CPU time, s", ours.cpu_seconds, theirs.cpu_seconds),
        ("disk, MB", our_mb, their_mb),
    ]:
        yield f"{label}: {new:.0f} against {old:.0f}, {old / new:.1f}× less"


def _import(command: str | Path, vintages: Path) -> tuple[Usage, float, str]:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        watch(command, "init", "workspace", cwd=root)
        usage = watch(command, "import", vintages, "--workspace", "workspace", cwd=root)
        size = sum(path.stat().st_size for path in root.rglob("*") if path.is_file())
        query = ("sql", _CONTENT, "--format", "csv", "--workspace", "workspace")
        return usage, size / 2**20, watch(command, *query, cwd=root).said
