"""A study's results in the files that other tools read."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from macrolens.models.errors import InputError, unknown
from macrolens.tasks.export import evaluation
from macrolens.tasks.export.tables import SHEET_ROWS, extracts, write_csv, write_workbook
from macrolens.tasks.files import replacing, write_text
from macrolens.tasks.report.charts.chart import as_png
from macrolens.tasks.report.page import words
from macrolens.tasks.report.pages import figures
from macrolens.tasks.results.tables import Results
from macrolens.tasks.workspace import Workspace

FORMATS = ("csv", "xlsx", "png", "svg", "forecast_evaluation")


def export(
    workspace: Workspace,
    results: Results,
    folder: Path | None = None,
    formats: Sequence[str] = (),
    full: bool = False,
) -> Iterator[str]:
    """Write the formats named, or else all that suit the study, and say what each gave."""
    for name in formats:
        if name not in FORMATS:
            raise unknown("format", name, FORMATS)
    obstacle = evaluation.obstacle(results)
    if obstacle and "forecast_evaluation" in formats:
        raise InputError(f"{obstacle} Choose another format.")
    folder = _checked(workspace, folder or workspace.root / "exports" / results.folder.name)
    wanted = formats or FORMATS
    if "csv" in wanted:
        yield from _csv(results, folder / "csv", full)
    if "xlsx" in wanted:
        path = folder / f"{results.folder.name}.xlsx"
        write_workbook(results, path, full)
        yield f"Workbook: {path}"
    if kinds := [kind for kind in ("png", "svg") if kind in wanted]:
        yield _charts(results, folder / "charts", kinds)
    if "forecast_evaluation" in wanted:
        yield obstacle or _evaluation(results, folder / "forecast_evaluation")


def _checked(workspace: Workspace, folder: Path) -> Path:
    folder = folder.expanduser().resolve()
    for kept in (workspace.results, workspace.data, workspace.record):
        if folder.is_relative_to(kept):
            raise InputError(
                f"{folder} is in {kept.name}/, which macrolens keeps unaltered for audit. "
                "Name another folder with --output."
            )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder with --output.")
    return folder


def _csv(results: Results, folder: Path, full: bool) -> Iterator[str]:
    tables = extracts(results, None if full else SHEET_ROWS)
    for table in tables:
        write_csv(folder / f"{table.name}.csv", table.schema, table.batches())
    yield f"{words.count(len(tables), 'table')} as CSV: {folder}"
    for table in tables:
        if table.narrowed:
            yield f"  {table.name}.csv has {table.holds}; --full writes all {table.total:,} rows."


def _charts(results: Results, folder: Path, kinds: Sequence[str]) -> str:
    charts = figures(results)
    for name, chart in charts.items():
        svg = chart.svg()
        if "svg" in kinds:
            write_text(folder / f"{name}.svg", svg)
        if "png" in kinds:
            with replacing(folder / f"{name}.png") as partial:
                partial.write_bytes(as_png(svg))
    return f"{words.count(len(charts), 'chart')} as {words.listed(map(str.upper, kinds))}: {folder}"


def _evaluation(results: Results, folder: Path) -> str:
    for name, frame in evaluation.tables(results).items():
        table = pa.Table.from_pandas(frame, preserve_index=False)
        write_csv(folder / f"{name}.csv", table.schema, table.to_batches())
    return f"Forecasts and outturns for forecast_evaluation: {folder}"
