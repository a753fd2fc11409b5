"""What one release offered, every later one offers: add to surface.txt, and never take from it."""

import inspect
from pathlib import Path

import typer.main

import macrolens
from macrolens.api import StudyResults
from macrolens.cli import app
from macrolens.models.backtest.settings import ForecastStudy
from macrolens.models.forecasters.registry import MODELS
from macrolens.tasks.report.pages import Chart
from macrolens.tasks.warning.settings import WarningStudy

METHODS = [StudyResults.table, StudyResults.figures, StudyResults.explain, Chart.svg, Chart.png]


def arguments(function):
    """Those that may be passed by position are recorded with it."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield each.name if each.kind == each.KEYWORD_ONLY else f"{place}:{each.name}"


def offered():
    functions = [getattr(macrolens, name) for name in macrolens.__all__]
    for function in filter(inspect.isfunction, [*functions, *METHODS, Chart.vega_lite]):
        yield f"python {function.__qualname__}", arguments(function)
    for name, command in typer.main.get_command(app).commands.items():
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        yield f"command {name}", (flag for flag in flags if flag.startswith("-"))
    for name, entry in MODELS.items():
        yield f"model {name}", inspect.signature(entry.load()).parameters
    for study in (ForecastStudy, WarningStudy):
        schema = study.model_json_schema()
        for group in (schema, *schema["$defs"].values()):
            yield f"settings {study.__name__}.{group['title']}", group["properties"]


def test_the_surface_is_the_recorded_one():
    lines = Path(__file__).with_name("surface.txt").read_text("utf-8").splitlines()
    recorded = {line.partition(" =")[0]: set(line.partition(" =")[2].split()) for line in lines}
    assert {name: set(parts) for name, parts in offered()} == recorded
