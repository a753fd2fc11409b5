"""Keeps to each service's rate limit, from one command to the next."""

import math
import time
from pathlib import Path

from macrolens.tasks.files import read_json, write_json


class Pacer:
    """The times of each service's recent calls, and of its last refusal, kept in a file."""

    def __init__(self, file: Path) -> None:
        self._file = file

    def delay(self, service: str, calls: int, seconds: float) -> float:
        """Seconds until one more call keeps within `calls` in any `seconds`."""
        recent = self._read().get(service, [])
        if len(recent) < calls:
            return 0
        return min(max(recent[-calls] + seconds - time.time(), 0), seconds)

    def record(self, service: str, seconds: float) -> None:
        history, now = self._read(), time.time()
        history[service] = [t for t in history.get(service, []) if t > now - seconds] + [now]
        write_json(self._file, history)

    def rest(self, service: str, gap: float, pause: float) -> float:
        """Seconds until the last call is `gap` old, and the last refusal `pause` old."""
        return max(self.delay(service, 1, gap), self.delay(f"{service} refused", 1, pause))

    def record_refusal(self, service: str) -> None:
        self.record(f"{service} refused", 0)

    def _read(self) -> dict[str, list[float]]:
        try:
            return read_json(self._file)
        except (FileNotFoundError, ValueError):
            return {}


def in_words(seconds: float) -> str:
    return f"{math.ceil(seconds / 60)} minutes" if seconds > 90 else f"{seconds:.3g} s"
