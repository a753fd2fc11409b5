"""Months in the life of a schedule: a vintage comes out, the flow runs, and things go wrong.

The test suite lives two invented months. `python -m benchmarks unattended` lives real ones.
"""

import signal
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import yaml
from pytest_httpserver import HTTPServer

from macrolens.tasks.files import read_json, sha256
from macrolens.tasks.record import entries
from macrolens.tasks.workspace import Workspace
from tests.operations.processes import Process
from tests.sources.publishers import NOW, page, point_at, serve

# They are written to on every run, whatever it finds.
HISTORY = (".macrolens/logs", ".macrolens/prefect", ".dvc/tmp", ".macrolens/calls.json")


class Growth(NamedTuple):
    """In bytes."""

    by_folder: Counter
    repeated: dict[str, int]  # new files whose content the workspace held a month before


@dataclass
class Schedule:
    workspace: Workspace
    study: str
    server: HTTPServer
    scratch: Path

    def live(self, vintages, down, killed):
        """Gives each month's growth on disk. `vintages` maps months to FRED-MD files.

        The publisher fails in the month `down`, and the run is killed in the month `killed`.
        """
        self.configure(age=(NOW - pd.Period(min(vintages))).n)
        for count, (month, content) in enumerate(vintages.items()):
            before = self.files()
            if month == down:
                self.meet_an_outage()
            self.publish(month, content)
            if month == killed:
                self.be_killed()
            assert self.tick() == "success"
            assert len(entries.entries(self.workspace, self.study)) == count + 1
            self.check_briefing(month)
            yield month, self.growth(before)
        before = self.files()
        assert self.tick() == "success" and self.told["studies"][self.study].startswith("unchanged")
        assert _lasting(self.files()) == _lasting(before)
        yield "nothing new", self.growth(before)

    def configure(self, age):
        """The clock is not turned back, so vintages of this `age` must not count as stale."""
        point_at(self.server, self.workspace, fred_md={"stale_months": age + 6})
        schedule = {"sources": ["fred_md"], "max_age": age, "jobs": 1}
        schedule["webhook"] = self.server.url_for("/hook")
        params = self.workspace.params() | {"schedule": schedule}
        self.workspace.params_file.write_text(yaml.safe_dump(params, sort_keys=False))

    def publish(self, month, content):
        self.server.clear()
        serve(self.server, "/hook", "ok")
        serve(self.server, "/st_louis_fed", page(f"/monthly/{month}-md.csv"))
        serve(self.server, f"/monthly/{month}-md.csv", content)

    def command(self, *arguments, code=0, mishaps=()):
        with Process(self.workspace.root, self.scratch, *arguments, mishaps=mishaps) as process:
            process.popen.wait()
            return process.ends(code)

    def run_flow(self, code):
        self.command("macrolens", "schedule", "--once", code=code)

    def tick(self, code=0):
        self.server.clear_log()
        self.run_flow(code)
        return self.told["status"]

    @property
    def told(self):
        (message,) = (request.json for request, _ in self.server.log if request.path == "/hook")
        return message

    def published(self):
        results = entries.hashes(self.workspace.results / self.study)
        return results, entries.entries(self.workspace)

    def meet_an_outage(self):
        self.server.clear()
        serve(self.server, "/hook", "ok")
        serve(self.server, "/st_louis_fed", "Down for maintenance", 503)
        before = self.published()
        assert self.tick(code=1) == "failure"
        assert self.told["studies"][self.study].startswith("held back")
        assert self.published() == before

    def be_killed(self):
        """At a bad moment: the results are made, and the record does not have them yet."""
        kill = ["os.rename", rf"record/{self.study}/\.incoming ", 1, "die"]
        self.command("macrolens", "schedule", "--once", code=-signal.SIGKILL, mishaps=[kill])

    def check_briefing(self, month):
        folder = self.workspace.results / self.study
        entry, meta = (
            entries.entries(self.workspace, self.study)[-1],
            read_json(folder / "study.json"),
        )
        data = meta["data"][0]
        assert (data["dataset"], data["vintage"], entry.vintage) == ("fred_md", month, month)
        assert entry.is_pinned and entry.meta == meta
        if meta["settings"]["data"].get("nowcast"):
            assert pd.read_parquet(folder / "paths.parquet")["as_of"].max() == month
            assert meta["as_of"] == month
        for shown in meta["settings"]["briefing"]:
            assert entries.entries(self.workspace, shown)[-1].vintage == month
        report = (folder / "report.html").read_text("utf-8")
        assert month in report and f'data-last-period="{pd.Period(month) - 1}"' in report

    def audit(self):
        """Gives each entry with what its audit said."""
        for entry in entries.entries(self.workspace):
            yield entry, self.command("macrolens", "audit", entry.study, "--entry", entry.name)

    def files(self):
        """Size and hash by path. A hard link takes no room, so it counts once."""
        found = {path.stat().st_ino: path for path in sorted(self.workspace.root.rglob("*"))}
        return {
            path.relative_to(self.workspace.root).as_posix(): (path.stat().st_size, _content(path))
            for path in found.values()
            if path.is_file()
        }

    def growth(self, before):
        """Nothing may be left half done."""
        now, grown = self.files(), Counter()
        assert not [name for name in now if any(x in name for x in (".partial", ".incoming"))]
        assert not [name for name in now if name.startswith(".macrolens/staging/")]
        held, holding = Counter(before.values()), Counter(now.values())
        repeated = {}
        for name, file in now.items():
            if name not in before and 0 < held[file] < holding[file]:
                repeated[name] = file[0]
                holding[file] -= 1
        for sign, files in ((1, now), (-1, before)):
            for name, (size, _) in files.items():
                parts = name.split("/")
                grown["/".join(parts[: 2 if name.startswith(".") else 1])] += sign * size
        return Growth(grown, repeated)


def _content(path):
    """Closing a file drops all of a process's locks on it, so an open SQLite store is not read."""
    return path.name if path.name.startswith("mlflow.db") else sha256(path)


def _lasting(files):
    return {name: size for name, (size, _) in files.items() if not name.startswith(HISTORY)}
