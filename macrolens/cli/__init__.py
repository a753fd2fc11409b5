"""The `macrolens` command. Each module of this package adds its commands to the app."""

import gc
import os
import pkgutil
import signal
import sys
from importlib import import_module

from macrolens.cli.app import app
from macrolens.models.errors import InputError, MacrolensError
from macrolens.tasks import GC_THRESHOLD, ONE_BLAS_THREAD
from macrolens.tasks.runtime.output import print_any_character

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def main() -> None:
    # A polite kill unwinds as Ctrl-C does, so that child processes are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(*GC_THRESHOLD)
    os.environ.update(ONE_BLAS_THREAD | dict(os.environ))
    print_any_character()
    try:
        app(prog_name="macrolens")
    except (MacrolensError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # spares a last search on exit
