"""Telling the user how much work is ahead and how far it has come."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

Advance = Callable[[float], None]


class Reporter:
    """A bar on a terminal, and an occasional line in a log."""

    def __init__(self, quiet: bool = False) -> None:
        self.console = Console(
            quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True
        )

    def say(self, text: object = "") -> None:
        self.console.print(text)

    @contextmanager
    def progress(self, label: str, total: float) -> Iterator[Advance]:
        if not self.console.is_terminal:
            yield self._in_lines(label, total)
            return
        columns = TextColumn(f"  {label}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=self.console, refresh_per_second=2) as bar:
            task = bar.add_task(label, total=total)
            yield lambda amount: bar.advance(task, amount)

    def _in_lines(self, label: str, total: float) -> Advance:
        guard, started = threading.Lock(), time.monotonic()
        done, shown = 0.0, started

        def advance(amount: float) -> None:
            nonlocal done, shown
            with guard:
                done, now = done + amount, time.monotonic()
                if now - shown > 15 or done >= total * (1 - 1e-9):
                    shown = now
                    self.say(
                        f"  {label}: {int(100 * done / total + 1e-6)}% after {now - started:.0f} s"
                    )

        return advance
