"""Clients of the data publishers."""
