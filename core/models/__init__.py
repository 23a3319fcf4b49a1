"""The models and their methods. Each imports only those before it in pyproject.toml's list of layers."""
