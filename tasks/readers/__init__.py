"""Readers of publishers' and users' files."""

from macrolens.tasks.readers.read import expand, read_file, read_panel

__all__ = ["expand", "read_file", "read_panel"]
