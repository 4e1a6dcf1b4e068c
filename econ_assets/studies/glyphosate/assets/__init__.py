"""The study's assets: inputs, then the panel, then the results."""

from econ_assets.studies.glyphosate.assets import inputs, panels, results, substitutes

__all__ = ["inputs", "panels", "results", "substitutes"]
