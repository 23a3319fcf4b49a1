"""Route choice: the deviation-flow model of Kim and Kuby (2012)."""
