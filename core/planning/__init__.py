"""A study, its demand, and a plan with its figures."""
