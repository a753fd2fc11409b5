"""The permanent record of published forecasts."""
