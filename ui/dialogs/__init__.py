"""Processing dialogs that start from the study so far."""
