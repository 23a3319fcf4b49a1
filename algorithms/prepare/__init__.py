"""Algorithms that check and prepare the inputs."""
