"""The plan panel, for trying changes to a plan on the map."""
