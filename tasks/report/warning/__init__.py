"""The sections of a warning study's report."""
