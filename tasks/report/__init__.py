"""Charts, sentences and pages, built from stored results."""
