"""From zonal tables to a row per district, province or country."""

from collections.abc import Iterable

import polars as pl

from econ_assets.methods import stata

KEYS = {"district": ["id_0", "id_1", "id_2"], "province": ["id_0", "id_1"], "country": ["id_0"]}
_NAMES = {
    "district": ["iso", "name_0", "name_1", "name_2"],
    "province": ["iso", "name_0", "name_1"],
    "country": ["iso", "name_0"],
}
_CENTROID = ["x_cent", "y_cent"]


def side_by_side(areas: pl.DataFrame, tables: Iterable[pl.DataFrame | None], nodata: str) -> pl.DataFrame:
    """The tables that are at hand under one nodata rule, for the zones that have a cell."""
    for table in tables:
        if table is not None:
            own = table.filter(nodata=nodata).drop("nodata") if "nodata" in table.columns else table
            areas = areas.join(own, "zone", "left", maintain_order="left")
    return areas


def by_year(population: pl.DataFrame) -> list[pl.DataFrame]:
    """A table for each year, with the year in its columns' names."""
    return [
        rows.select("zone", pl.exclude("zone", "year").name.suffix(f"_{year}"))
        for (year,), rows in population.group_by("year", maintain_order=True)
    ]


def collapse(
    polygons: pl.DataFrame,
    zonal: pl.DataFrame,
    province_centroids: pl.DataFrame | None,
    *,
    level: str,
    lights: str,
    missing_as_zero: bool,
    climate_and_cultivation: str,
) -> pl.DataFrame:
    """Sums, and means weighted by area in square degrees. Districts without a cell keep an empty row.

    All rows that share a district key are dropped, from the polygons that have a cell and from the centroids
    separately. So a district whose twin has no cell stays, without a centroid. The authors test their climate
    and cultivation tables on the key of the level instead, so a unit with several districts loses both.
    """
    keys, names = KEYS[level], [name for name in _NAMES[level] if name in polygons.columns]
    is_alone = pl.struct(KEYS["district"]).is_unique()
    rows = polygons.join(zonal, "zone", maintain_order="left")
    rows = rows.with_columns(is_whole_unit=pl.struct(keys).is_unique()).filter(is_alone)
    statistics = [
        _aggregate(name, lights, missing_as_zero, climate_and_cultivation)
        for name in zonal.columns
        if name != "zone"
    ]
    units = rows.group_by(keys, maintain_order=True).agg(
        pl.col(names).first(), pl.sum("shape_area"), *statistics
    )
    if level == "district":
        listed = polygons.filter(is_alone).select(*keys, *names, *_CENTROID)
        units = units.join(listed, keys, "full", coalesce=True, nulls_equal=True, suffix="_listed")
        units = units.with_columns(pl.coalesce(name, f"{name}_listed") for name in names).drop("^.*_listed$")
    else:
        centroids = _centroids(polygons, keys, province_centroids if level == "province" else None)
        units = units.join(centroids, keys, "left", nulls_equal=True)
    return units.sort(keys)


def _aggregate(name: str, lights: str, missing_as_zero: bool, climate_and_cultivation: str) -> pl.Expr:
    value, area = pl.col(name), pl.col("shape_area")
    area_with_value = (area * value.is_not_null()).sum()
    if name == "meanyld":
        result = stata.divide((area * value).sum(), area_with_value)
    elif name == "light_mean" and lights == "times_area":
        result = (area * value).sum()
    elif name == "cult_area_perc" and climate_and_cultivation != "averaged":
        result = value.sum()
    elif name in ("light_mean", "cult_area_perc") or name.startswith(("suit_", "agro_")):
        result = stata.divide((area * value).sum(), area.sum() if missing_as_zero else area_with_value)
    else:
        result = value.sum()
    if climate_and_cultivation == "lost" and name.startswith(("cult_area_perc", "kgfreq")):
        result = pl.when(pl.first("is_whole_unit")).then(result)
    return (result if missing_as_zero else pl.when(value.count() > 0).then(result)).alias(name)


def _centroids(polygons: pl.DataFrame, keys: list[str], own: pl.DataFrame | None) -> pl.DataFrame:
    """A unit's own centroid if there is one. The area-weighted mean of its districts' is the same point.

    A key that is repeated among the units' own centroids has none, as for districts.
    """
    means = polygons.group_by(keys, maintain_order=True).agg(
        stata.mean(axis, "shape_area").alias(axis) for axis in _CENTROID
    )
    if own is None or any(own.schema[key] != polygons.schema[key] for key in keys):
        return means
    own = own.select(*keys, *(pl.when(pl.struct(keys).is_unique()).then(axis) for axis in _CENTROID))
    return means.update(own.unique(keys), on=keys, include_nulls=True)
