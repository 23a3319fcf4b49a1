"""The siting engine, without QGIS."""
