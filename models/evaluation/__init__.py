"""Scores, tests and intervals."""
