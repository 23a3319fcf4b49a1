"""Solvers, and the worker processes in which they run."""
