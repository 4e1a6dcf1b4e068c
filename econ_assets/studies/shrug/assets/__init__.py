"""The study's assets, from the keys to the exhibits."""

from econ_assets.studies.shrug.assets import datasets, estimates, exhibits, linking, panels

__all__ = ["datasets", "estimates", "exhibits", "linking", "panels"]
