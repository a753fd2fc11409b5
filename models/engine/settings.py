"""Stored models name this module, so it stays importable."""

from macrolens.models.data.features import Features

__all__ = ["Features"]
