"""Demo versions of the files that are not the authors': district tables, a crosswalk and a user's own table."""

import numpy as np
import polars as pl

_YEARS = range(2001, 2013)


def extra_files(
    india: pl.DataFrame, places: dict[str, pl.DataFrame], random: np.random.Generator
) -> dict[str, pl.DataFrame]:
    light = {year: pl.col(f"total_light_{year}").sum() / pl.col("cells").sum() for year in [*_YEARS, 2013]}
    districts = india.group_by(pc11_state_id="state_id", pc11_district_id="district_id", maintain_order=True)
    years = pl.concat(
        districts.agg(year=pl.lit(year), nightlights=light[year], forest=pl.col("forest_cover").mean())
        for year in _YEARS
    )
    villages = places["pc11"].filter(pl.col("sector") == "rural").gather_every(10)
    return {
        "population_economy_master.csv": districts.agg(
            pc11_pca_tot_p=pl.col("population_pc11").sum(),
            ec13_emp_all=pl.col("jobs_ec13").sum(),
            ec13_emp_manuf=pl.col("manufacturing_jobs_ec13").sum(),
            ec13_emp_services=pl.col("service_jobs_ec13").sum(),
            viirs_annual_mean=light[2013],
            viirs_annual_num_cells=pl.col("cells").sum(),
        ),
        "final_data.parquet": years.with_columns(
            log_nightlights=pl.col("nightlights").log1p(),
            log_forest_cover=pl.col("forest").log1p() + random.normal(0, 0.1, years.height),
        ),
        "thesis_data.csv": india.group_by("district_id", "subdistrict_id", maintain_order=True).agg(
            total_pop=pl.col("population_pc11").sum(),
            village_area_hectares=100 * pl.col("area_km2").sum(),
            avg_masked_rad_2012=light[2012],
        ),
        "district_allocation_weights_v2.csv": india.select(
            source_unit=pl.format("pc2011__{}__{}", "state_id", "district_id"),
            target_2001=pl.format("pc2001__{}__{}", "state_id", "old_district_id"),
            status=pl.lit("accepted"),
        ).unique(maintain_order=True),
        # As a spreadsheet would save it, without leading zeros, and with a few codes mistyped.
        "own_schools.csv": villages.select(
            pc11_state_id=pl.col("state_id").cast(pl.Int64),
            pc11_village_id=pl.col("code").cast(pl.Int64) + 9_000_000 * (pl.int_range(pl.len()) % 50 == 49),
            schools=random.poisson(2, villages.height),
        ),
    }
