"""Checking that recorded results are intact, and that they recompute."""
