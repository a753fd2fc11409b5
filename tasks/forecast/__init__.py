"""What a forecast study reads: its data, outside forecasts and the previous run."""
