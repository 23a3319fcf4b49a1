"""Charger registers: their layouts, and the stations that their rows make."""
