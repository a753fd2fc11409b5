"""What an early-warning study reads, and its results in brief."""
