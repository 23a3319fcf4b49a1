"""OpenStreetMap: its files, its tags, and the roads that they make."""
