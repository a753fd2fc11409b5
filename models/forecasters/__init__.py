"""Forecasters behind one scikit-learn-style interface."""
