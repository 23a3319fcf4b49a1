"""Layers in and out. Every fault that a layer can have is dealt with here, once."""
