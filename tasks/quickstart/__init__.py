"""Drafting a study from a user's own table."""
