"""Spacing rules along corridors: where they are broken, and the fewest stations that meet them."""
