"""Readers of publishers' and users' files."""

from macrolens.tasks.readers.panel import read_panel
from macrolens.tasks.readers.read import expand, read_file

__all__ = ["expand", "read_file", "read_panel"]
