"""Making and slimming the inputs of a study."""
