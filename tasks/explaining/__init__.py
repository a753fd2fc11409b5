"""One forecast's explanation, on demand."""
