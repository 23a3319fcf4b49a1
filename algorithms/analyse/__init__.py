"""Algorithms that compare and evaluate plans."""
