"""Makes accidents happen at exact points, in each process that has this folder on PYTHONPATH.

MISHAPS lists [audit event, pattern of its arguments, which match counts, action]. Each happens
once, and leaves a file in the folder MISHAP_NOTES. Every process notes its id there.
"""

import atexit
import json
import os
import re
import runpy
import signal
import sys
import threading
from pathlib import Path

runpy.run_path(str(Path(__file__).parents[2] / "guard" / "sitecustomize.py"))

NOTES = Path(os.environ["MISHAP_NOTES"])
MISHAPS = json.loads(os.environ["MISHAPS"])
EVENTS, seen = {mishap[0] for mishap in MISHAPS}, [0] * len(MISHAPS)
with (NOTES / "processes").open("a") as file:
    file.write(f"{os.getpid()}\n")


def die(arguments):
    os.kill(os.getpid(), signal.SIGKILL)


def ctrl_c(arguments):
    """What this one process gets when Ctrl-C is pressed."""
    os.kill(os.getpid(), signal.SIGINT)


def ctrl_c_on_exit(arguments):
    atexit.register(ctrl_c, arguments)


def hang(arguments):
    threading.Event().wait()


def tear(arguments):
    """Leave half a file, as a kill of the whole run in the middle of a write would."""
    Path(arguments[0]).write_text("schema: '2.0'\nstages: {growth: {cmd: 'macro")
    os.kill(int((NOTES / "processes").read_text().split()[0]), signal.SIGKILL)
    die(arguments)


def deny(arguments):
    raise PermissionError(arguments[0])


def strike(event, arguments):
    if event not in EVENTS:
        return
    for number, (wanted, pattern, count, action) in enumerate(MISHAPS):
        if event == wanted and re.search(pattern, " ".join(map(str, arguments))):
            seen[number] += 1
            if seen[number] == count and not (note := NOTES / f"mishap{number}").exists():
                note.touch()
                globals()[action](arguments)


sys.addaudithook(strike)
