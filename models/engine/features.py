"""Stored models name this module, so it stays importable."""

from macrolens.models.data.design_matrix import Preparation

__all__ = ["Preparation"]
