"""Cities on the GHSL rasters, and the historical footprints of Paris."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from econ_assets.methods.spatial.density_gradient import density_gradients, density_profiles
from econ_assets.methods.spatial.urban_extent import (
    BuiltUnit,
    crop_cities,
    crops_from_frame,
    crops_to_frame,
    measure_cities,
)
from econ_assets.readers.rasters import Raster


def cropped(
    boxes: pl.DataFrame, built_up: Sequence[Path], population: Sequence[Path], unit: BuiltUnit
) -> pl.DataFrame:
    """Each city's window on the tiles of one year, as a frame. A GHS-BUILT-S file is always in m²."""
    if "BUILT_S" in built_up[0].name.upper():
        unit = "m2"
    return crops_to_frame(crop_cities(boxes, built_up, population, unit))


def centres_of(cities: pl.DataFrame) -> dict[str, tuple[float, float]]:
    """Longitude and latitude by city, for those that have both."""
    return {
        city: (lon, lat) for city, lon, lat in cities.select("city", "lon", "lat").drop_nulls().iter_rows()
    }


def measure_all(crops: pl.DataFrame, boxes: pl.DataFrame, cutoffs: Sequence[float]) -> pl.DataFrame:
    """Extent and density gradient by city, year and cut-off, in the order of `boxes`."""
    centres, measured = centres_of(boxes), []
    for (year,), of_year in crops.group_by("year", maintain_order=True):
        windows = crops_from_frame(of_year)
        for cutoff in sorted(set(cutoffs)):
            gradients = density_gradients(density_profiles(windows, centres, cutoff)).select(
                "city", "gradient"
            )
            extents = measure_cities(windows, cutoff).join(gradients, on="city", how="left")
            keys = {"year": pl.lit(str(year)), "cutoff": pl.lit(cutoff, pl.Float64)}
            measured.append(extents.select("city", **keys).hstack(extents.drop("city")))
    return boxes.select("city").join(pl.concat(measured), on="city", maintain_order="left_right")


def footprint_areas(paths: Sequence[Path]) -> pl.DataFrame:
    """The area of the positive cells of each raster, whose name ends in its year and whose unit is the metre."""
    rows = []
    for path in paths:
        with Raster(path).open() as layer:
            cell_km2 = abs(layer.grid.dx * layer.grid.dy) / 1e6
            rows.append({"year": int(path.stem[-4:]), "area": np.count_nonzero(layer.read() > 0) * cell_km2})
    return pl.DataFrame(rows).sort("year")
