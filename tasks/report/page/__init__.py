"""What every page shares: its frame, its blocks and its words."""
