"""Run as a module, this runs the command that follows it for only as long as its parent lives.

The parent holds this process's standard input open. However the parent ends, `kill -9` included,
the pipe closes, and the command is stopped with all that it started.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress

import psutil


def stop_tree(pid: int, patience: float = 5) -> None:
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        family = [root, *root.children(recursive=True)]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        for process in psutil.wait_procs(family, timeout=patience)[1]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def main() -> int:
    child = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
    orphaned = threading.Event()

    def watch() -> None:
        os.read(0, 1)
        orphaned.set()
        stop_tree(child.pid)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    code = child.wait()
    if orphaned.is_set():
        watcher.join()
    return code


if __name__ == "__main__":
    sys.exit(main())
