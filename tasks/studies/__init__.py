"""The built-in studies, their settings, and the choice of which to run."""
