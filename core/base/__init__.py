"""Plumbing that knows nothing of roads or stations."""
