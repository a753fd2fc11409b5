"""Exact observation weights of fitted library models."""

from macrolens.models.weights.user_model import observation_weights

__all__ = ["observation_weights"]
