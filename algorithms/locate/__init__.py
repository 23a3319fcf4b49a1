"""Algorithms that place stations."""
