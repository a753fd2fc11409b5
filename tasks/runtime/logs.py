"""Sends the libraries' logs and warnings to a file, and keeps the terminal for the answer."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

# Each of these prints through a handler of its own.
_NOISY = ("", "prefect", "prefect.flow_runs", "prefect.task_runs", "mlflow", "alembic", "dvc")


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    file = RotatingFileHandler(path, maxBytes=5_000_000, backupCount=1, encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    before = {logger: logger.handlers for logger in map(logging.getLogger, _NOISY)}
    for logger, handlers in before.items():
        logger.handlers = [each for each in handlers if not _prints(each)]
        if logger.parent is None or not logger.propagate:
            logger.addHandler(file)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        for logger, handlers in before.items():
            logger.handlers = handlers
        file.close()


def send_output_to(path: Path) -> None:
    """For as long as this process lasts."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)


def _prints(handler: logging.Handler) -> bool:
    return isinstance(handler, logging.StreamHandler) and not isinstance(
        handler, logging.FileHandler
    )
