"""Exact observation weights of fitted library models."""
