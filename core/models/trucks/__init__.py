"""Trucks that charge while their drivers must stand still anyway."""
