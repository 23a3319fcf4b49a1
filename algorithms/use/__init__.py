"""Algorithms that rest on the forecast of each station's use."""
