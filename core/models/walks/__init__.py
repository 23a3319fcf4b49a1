"""Route node coverage: stations from traffic counts, by random walks."""
