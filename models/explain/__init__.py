"""Readings of a forecast: by history, by indicator and by what changed."""
