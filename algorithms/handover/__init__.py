"""The algorithm that turns a plan into what a client receives."""
