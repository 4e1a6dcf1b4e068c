"""How much of the variation between places lies between states, districts and subdistricts (Table 1)."""

import polars as pl

from econ_assets.methods import stata
from econ_assets.studies.shrug.cross_section import IS_VILLAGE

VARIABLES = {
    "consumption": "Consumption per capita",
    "employment": "Nonfarm employment per capita",
    "light": "Night lights per capita",
    "density": "Population density",
    "forest_cover": "Average forest cover",
}
LEVELS = {"town": ["state", "district"], "village": ["state", "district", "subdistrict"]}

# The census counts children under 7; this many times as many are taken to be under 15.
_CHILDREN_PER_UNDER_7 = 15 / 7
_CAP_PERCENTILE = 99


def variance_shares(shrids: pl.DataFrame, *, jobs_per_adult: bool) -> pl.DataFrame:
    """The unweighted R² of area means, by `sector`, `variable` and `level`."""
    people = pl.col("population")
    adults = people - _CHILDREN_PER_UNDER_7 * pl.col("children")
    area_km2 = stata.row_total("urban_area_km2", pl.col("rural_area_ha") / 100, missing=True)
    values = shrids.select(
        *LEVELS["village"],
        "forest_cover",
        sector=pl.when(IS_VILLAGE).then(pl.lit("village")).otherwise(pl.lit("town")),
        consumption=pl.coalesce(pl.col("urban_consumption", "rural_consumption").replace(0, None)),
        employment=stata.divide("jobs", adults if jobs_per_adult else people),
        light=stata.divide("total_light_2013", people),
        density=stata.divide("population_pc01", area_km2),
    )
    capped = values.with_columns(
        pl.col(name).clip(upper_bound=stata.percentile(values[name], _CAP_PERCENTILE, altdef=True))
        for name in VARIABLES
        if values[name].count()
    )
    rows = []
    for sector, levels in LEVELS.items():
        places = capped.filter(pl.col("sector") == sector)
        rows += [
            (sector, name, level, _r_squared(places, name, level)) for name in VARIABLES for level in levels
        ]
    schema = dict.fromkeys(["sector", "variable", "level"], pl.String) | {"share": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row")


def _r_squared(places: pl.DataFrame, name: str, level: str) -> float | None:
    value = pl.col(name)
    return (
        places.select(name, level)
        .drop_nulls()
        .select(stata.divide(value.mean().over(level).var(), value.var()))
        .item()
    )
