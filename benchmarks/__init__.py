"""Speed, side by side: `make bench`. Each figure is a ratio from one run."""
