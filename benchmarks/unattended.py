"""The scheduled flow on successive real vintages of FRED-MD, served from this machine."""

import logging
import os
import runpy
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pytest_httpserver import HTTPServer

from macrolens.tasks.readers.fred import vintages_in
from macrolens.tasks.studies import scaffold
from tests.operations.unattended import Schedule
from tests.support import set_studies

GUARD = Path(__file__).parents[1] / "tests" / "guard"
QUICK_MODELS = ("ar", "bvar", "bridge", "trend_gap")
QUICK_EXPERTS = ("yield_curve", "signed_rates")


def measure(options: Namespace) -> Iterator[str]:
    if not options.fred_md:
        yield "skipped: it needs --fred-md"
        return
    runpy.run_path(str(GUARD / "sitecustomize.py"))  # no connection may leave this machine
    os.environ["PYTHONPATH"] = str(GUARD)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    files = {vintages_in(path.name)[0]: path for path in options.fred_md.glob("*.csv")}
    months = sorted(files)[-options.months :]
    names = options.studies or ["outlook", "recession"]
    with tempfile.TemporaryDirectory() as folder, HTTPServer("127.0.0.1", threaded=True) as server:
        workspace = scaffold.create(options.keep or Path(folder, "workspace"))
        studies = {name: workspace.params()["studies"][name] for name in names}
        for study in studies.values():
            study["scheduled"] = True
            study["briefing"] = [name for name in study.get("briefing", []) if name in names]
            if options.quick:
                _shorten(study, int(months[0][:4]) - 2)
        set_studies(workspace, **studies)
        schedule = Schedule(workspace, names[0], server, Path(folder))
        if options.gdp:
            schedule.command("macrolens", "import", options.gdp.resolve())
        down, killed = months[len(months) // 3], months[2 * len(months) // 3]
        yield f"{', '.join(names)}; FRED-MD is down in {down}, and the run is killed in {killed}"
        vintages = {month: files[month].read_bytes() for month in months}
        for month, (grown, repeated) in schedule.live(vintages, down, killed):
            parts = [f"{name} {size / 1e6:.1f}" for name, size in grown.most_common() if size > 5e4]
            again = f"{sum(repeated.values()) / 1e6:.2f} MB of it was held before"
            yield f"{month}: {grown.total() / 1e6:+.1f} MB ({', '.join(parts)}); {again}"
        for entry, said in schedule.audit():
            yield f"{entry.label}: {' '.join(said.splitlines()[-2:])}"


def _shorten(study: dict[str, Any], year: int) -> None:
    """A few quick models, two horizons, and a backtest from `year`."""
    if study.get("kind") == "warning":
        study["experts"] = {name: study["experts"][name] for name in QUICK_EXPERTS}
        for protocol in study["protocols"].values():
            protocol["start"] = f"{year - 20}-01"  # it needs recessions to be scored on
        return
    study["models"] = {name: study["models"][name] for name in QUICK_MODELS}
    study["windows"] = {"expanding": study["windows"]["expanding"] | {"first_origin": f"{year}Q4"}}
    study["combination"].pop("nowcast_members", None)
    members = study["combination"]["members"]
    for target, models in members.items():
        members[target] = [name for name in models if name in QUICK_MODELS]
    study.get("distribution", {}).pop("growth_at_risk", None)
    study["spans"], study["horizons"] = [], [1, 2]
