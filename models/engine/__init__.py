"""From a panel and a study's settings to forecasts and their weights."""
