"""Early warning of rare events: labels, indicators and experts."""
