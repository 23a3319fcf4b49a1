"""How drivers share themselves among stations, and where further stations and poles would do most."""
