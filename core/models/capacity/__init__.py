"""The capacitated models: where to build, and how many poles."""
