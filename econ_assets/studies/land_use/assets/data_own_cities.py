"""The same measurement for a user's own cities, for a newer GHSL release, or for both."""

import polars as pl

from econ_assets.exhibits import Col, Table, frame_table
from econ_assets.graph import Check, Files, Partitions
from econ_assets.studies.land_use.measurement.cities import SATELLITE_YEARS, paper_boxes
from econ_assets.studies.land_use.measurement.options import MeasurementOptions
from econ_assets.studies.land_use.measurement.sources import EPOCHS
from econ_assets.studies.land_use.study import study


@study.dataset
def own_boxes(own_cities: Files) -> pl.DataFrame:
    """The cities of my-cities.csv, or else all that the paper has a box for."""
    from econ_assets.studies.land_use.measurement.satellites import listed_cities

    return listed_cities(own_cities.read(), own_cities.path)


@own_boxes.otherwise
def own_boxes_of_the_paper() -> pl.DataFrame:
    unknown = pl.lit(None, pl.Float64)
    return paper_boxes().select(
        pl.col("key").alias("city"), "^l(on|at)_.*$", lon=unknown, lat=unknown, listed=False
    )


@study.dataset(partitions=Partitions(year=EPOCHS))
def own_crops(own_boxes: pl.DataFrame, own_built_up: Files, own_population: Files) -> pl.DataFrame:
    """The built-up share and the people of every cell in each of these boxes."""
    from econ_assets.studies.land_use.measurement.satellites import cropped

    return cropped(own_boxes, own_built_up.paths, own_population.paths, "m2")


@study.dataset(partitions=Partitions(year=SATELLITE_YEARS), on_demand=True)
def own_crops_first_release(
    own_boxes: pl.DataFrame, own_cities: Files, built_up_tiles: Files, population_tiles: Files
) -> pl.DataFrame:
    """The same for a list of cities on the paper's release, which serves where there is no newer one."""
    from econ_assets.studies.land_use.measurement.satellites import cropped

    return cropped(own_boxes, built_up_tiles.paths, population_tiles.paths, "percent")


@study.panel
def own_extents(
    own_crops: pl.DataFrame, own_boxes: pl.DataFrame, options: MeasurementOptions
) -> pl.DataFrame:
    """Area, population, density and density gradient by city, year and cut-off."""
    from econ_assets.studies.land_use.measurement.satellites import measure_all

    return measure_all(own_crops, own_boxes, options.own_cutoffs)


@own_extents.otherwise
def own_extents_first_release(
    own_crops_first_release: pl.DataFrame, own_boxes: pl.DataFrame, options: MeasurementOptions
) -> pl.DataFrame:
    """Releases are not comparable, so one table never mixes them."""
    return own_extents(own_crops_first_release, own_boxes, options)


@study.check(own_extents)
def tiles_cover_your_cities(own_extents: pl.DataFrame) -> Check:
    """The box of each listed city lies wholly on the tiles."""
    off = own_extents.filter(pl.col("cells").is_null())["city"].unique(maintain_order=True)
    cure = f": {', '.join(off[:10])}. Add their tiles, or check their boxes" if len(off) else ""
    return Check(
        off.is_empty(), f"{len(off)} of {own_extents['city'].n_unique()} boxes leave the tiles{cure}."
    )


@study.exhibit(reports=["Own cities"])
def own_cities_table(own_extents: pl.DataFrame) -> Table:
    """Your cities, or the paper's on your rasters."""
    cutoff = pl.col("cutoff").cast(pl.String).str.strip_suffix(".0")
    remark = (
        pl.when(status="measured")
        .then(pl.when("touches_box").then(pl.lit("reaches its box")))
        .otherwise("status")
    )
    rows = own_extents.with_columns(
        key=pl.format("{}, {}, {}", "city", "year", cutoff), cutoff=cutoff + "%", remark=remark
    )
    columns = [
        Col("city", "City"),
        Col("year", "Year"),
        Col("cutoff", "Cut-off"),
        Col("cells", "Cells"),
        Col("area_km2", "Area (km²)", digits=1),
        Col("population", "People", digits=0),
        Col("density", "Per km²", digits=0),
        Col("gradient", "Gradient"),
        Col("remark", "Remark"),
    ]
    notes = [
        "A city is the largest patch in its box of cells built up above the cut-off.",
        "The gradient is the fall in log density per km from the centre. The smallest patches have none.",
        "Where a patch reaches its box, the box may cut the city short.",
        "Of tied patches, the most populous is kept.",
    ]
    return frame_table(
        "Cities measured on your rasters", rows, columns, key="key", notes=notes, exhibit="Own cities"
    )
