"""Stored models name this module, so it stays importable."""

from macrolens.models.backtest.settings import Features

__all__ = ["Features"]
