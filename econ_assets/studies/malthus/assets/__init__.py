"""The study's assets: zonal tables, panels, estimates, exhibits and checks."""

from econ_assets.studies.malthus.assets import checks, estimates, exhibits, panels, zonal

__all__ = ["checks", "estimates", "exhibits", "panels", "zonal"]
