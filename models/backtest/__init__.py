"""A forecast study's settings, jobs and fits, and the tables made of them."""
