"""Online aggregation of experts."""
