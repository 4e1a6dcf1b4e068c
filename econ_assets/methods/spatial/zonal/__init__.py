"""Statistics of raster layers by polygon. Zones are burnt once per grid into an index of runs of cells."""

from econ_assets.methods.spatial.zonal.areas import cell_areas_km2
from econ_assets.methods.spatial.zonal.index import ZoneIndex
from econ_assets.methods.spatial.zonal.reduce import cell_values, zonal_stats
from econ_assets.readers.rasters import Raster

__all__ = ["Raster", "ZoneIndex", "cell_areas_km2", "cell_values", "zonal_stats"]
