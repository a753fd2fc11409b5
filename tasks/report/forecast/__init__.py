"""The sections of a forecast study's report."""
