"""Algorithms that check and meet a spacing rule."""
