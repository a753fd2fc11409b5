"""The Great Expectations suites that a new workspace starts with."""
