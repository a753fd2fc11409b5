"""Pure maths on arrays and frames. Nothing here does I/O."""
