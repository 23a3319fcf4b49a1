"""Routes over the network, the range rule, and the trip-by-trip replay of a plan."""
