"""The names under which models stored in format 1 find two of their classes."""
