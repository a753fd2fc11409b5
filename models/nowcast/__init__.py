"""Estimators that read monthly and quarterly series together, with their ragged edge."""
