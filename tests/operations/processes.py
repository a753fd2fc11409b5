"""Real processes: started in the background, struck by mishaps, and checked to leave nothing."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from macrolens.tasks.pipeline import code
from tests.support import environment

PATIENCE = 500
# A worker is about to fit.
A_JOB_ARRIVES = ["pickle.find_class", r"backtest\.jobs FitJob"]
# The process of a scheduled run is loading Prefect, and the flow has yet to begin.
A_TICK_STARTS = ["pickle.find_class", r"prefect\.flow_engine "]


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Waited in vain for {what}."
        time.sleep(0.1)
    return found


def copy_code(folder):
    """The package as it would be installed, to be put on PYTHONPATH and edited."""
    sources = code.folders()
    package = Path(shutil.copytree(sources["macrolens"], folder / "macrolens"))
    for name in ("flows", "tasks", "models", "expectations"):
        if not (package / name).exists():
            shutil.copytree(sources["macrolens.tasks"].with_name(name), package / name)
    return package


class Process:
    """A command in a process group of its own, as a terminal would start it."""

    def __init__(self, folder, scratch, *arguments, mishaps=(), path=None, before=None, **extra):
        self.notes = Path(tempfile.mkdtemp(dir=scratch))
        paths = [Path(__file__).with_name("mishaps"), path, os.environ["PYTHONPATH"]]
        variables = environment(
            PYTHONPATH=os.pathsep.join(str(each) for each in paths if each),
            PYTHONUNBUFFERED="1",
            MISHAPS=json.dumps(mishaps),
            MISHAP_NOTES=str(self.notes),
            **extra,
        )

        def prepare():
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits "ignore"
            if before:
                before()

        with (self.notes / "output").open("wb") as output:
            self.popen = subprocess.Popen(
                [str(each) for each in arguments],
                cwd=folder,
                env={name: value for name, value in variables.items() if value is not None},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                preexec_fn=prepare,
            )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()

    @property
    def output(self):
        return (self.notes / "output").read_text()

    def struck(self, number=0):
        return (self.notes / f"mishap{number}").exists()

    def wait_for(self, condition, what):
        wait_until(lambda: condition() or self.popen.poll() is not None, what)
        assert condition(), self.output

    def interrupt(self):
        os.killpg(self.popen.pid, signal.SIGINT)

    def family(self):
        """The Python processes of this command that still run, whoever has adopted them."""
        alive = []
        for pid in map(int, (self.notes / "processes").read_text().split()):
            with suppress(psutil.NoSuchProcess):
                if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
                    alive.append(process)
        return alive

    def ends(self, code):
        """Gives all that it printed, once it and all that it started have gone."""
        assert self.popen.wait(PATIENCE) == code, self.output
        wait_until(lambda: not self.family(), "its processes to end")
        assert "Traceback" not in self.output, self.output
        return self.output
