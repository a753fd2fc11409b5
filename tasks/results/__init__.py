"""A study's stored tables, and what is said of them."""
