"""The public Python API. See docs/python-api.md."""
