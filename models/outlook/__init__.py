"""A forecast study that is made month by month, from monthly and quarterly series together."""
