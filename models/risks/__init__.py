"""The risks around an outlook: its distribution, and scenarios."""
