"""Spatial methods. Import the module you need: the GIS stack is slow to load."""
