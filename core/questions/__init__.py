"""A function for each question that a planner asks. The algorithms and the Python API both call these."""
