"""Snapshots, their validation, and the DuckDB warehouse built from them."""
