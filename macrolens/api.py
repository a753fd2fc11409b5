"""Running studies from Python."""
