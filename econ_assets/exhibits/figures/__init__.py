"""Figures: marks declared as data. Matplotlib and Shapely load only when one is drawn."""
