"""From drawn lines to a joined network, and points snapped onto it."""
