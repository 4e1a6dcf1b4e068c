"""Farmland prices, the panel that joins them to density, and the regressions on it."""

import polars as pl

from econ_assets.errors import UserError
from econ_assets.graph import Check, note
from econ_assets.methods.filters import select_rows
from econ_assets.studies.land_use.assets.data_cities import all_years, at_paper_cutoff
from econ_assets.studies.land_use.measurement import instruments, prices, regressions
from econ_assets.studies.land_use.measurement.agreement import TOLERANCE, largest_gap
from econ_assets.studies.land_use.measurement.options import PAPER_CUTOFF, MeasurementOptions
from econ_assets.studies.land_use.study import study


@study.dataset
def farmland_prices(checked_prices: pl.DataFrame, paris_prices: pl.DataFrame) -> pl.DataFrame:
    """The price of farmland around each of the 100 cities from 1950, in francs a hectare."""
    return prices.base_prices(checked_prices, paris_prices)


@farmland_prices.otherwise
def farmland_prices_as_shipped(pra_output_100: pl.DataFrame) -> pl.DataFrame:
    return pra_output_100.filter(pl.col("year") >= 1950).select("CODGEO", "year", "price")


@study.dataset
def city_prices(
    city_table: pl.DataFrame, farmland_prices: pl.DataFrame, prices_1892: pl.DataFrame
) -> pl.DataFrame:
    """Farmland prices at the six dates of the city table. They feed the model."""
    return prices.prices_since_1892(city_table, farmland_prices, prices_1892)


@study.dataset
def city_wages(urban_areas: pl.DataFrame, wages: pl.DataFrame) -> pl.DataFrame:
    """The log mean net wage of each commune's urban area."""
    return prices.city_wages(urban_areas, wages)


@study.check("city_boxes")
def sample_is_the_authors(
    city_boxes: pl.DataFrame, top500: pl.DataFrame, pra_output_200: pl.DataFrame
) -> Check:
    """The cities that we measure are those of pra-output-200.csv, which leaves out Fréjus."""
    ours, theirs = (
        dict(frame.select("CODGEO", "LIBGEO").iter_rows()) for frame in (city_boxes, pra_output_200)
    )
    apart = [(ours | theirs)[code] for code in sorted(ours.keys() ^ theirs.keys()) if code != prices.FREJUS]
    named = f": {', '.join(map(str, apart[:10]))}" if apart else ""
    return Check(
        not apart, f"{len(apart)} cities are in only one of our sample and pra-output-200.csv{named}."
    )


@study.panel(pick={"urban_extents": lambda options: all_years(options.built_up_cutoff)})
def price_panel(
    top100: pl.DataFrame,
    top500: pl.DataFrame,
    urban_extents: pl.DataFrame,
    farmland_prices: pl.DataFrame,
    city_wages: pl.DataFrame,
    pra_output_200: pl.DataFrame,
) -> pl.DataFrame:
    """Density, farmland price and wage of the 200 cities at four dates."""
    # Without top500, only the base sample would have been measured.
    return prices.measured_panel(top100, farmland_prices, pra_output_200, urban_extents, city_wages)


@price_panel.otherwise(when=at_paper_cutoff)
def price_panel_as_shipped(pra_output_200: pl.DataFrame) -> pl.DataFrame:
    return prices.shipped_panel(pra_output_200)


@study.check(price_panel, when=at_paper_cutoff, pick={"urban_extents": all_years(PAPER_CUTOFF)})
def panel_agrees_with_the_authors(
    price_panel: pl.DataFrame,
    pra_output_200: pl.DataFrame,
    top500: pl.DataFrame,
    city_wages: pl.DataFrame,
    farmland_prices: pl.DataFrame,
    urban_extents: pl.DataFrame,
) -> Check:
    """Rebuilt from rasters and workbooks, the panel is that of pra-output-200.csv."""
    # Without the unused inputs, the panel would be that very file.
    columns = ["pop", "area", "price", "log_wage"]
    gap, place = largest_gap(price_panel, prices.shipped_panel(pra_output_200), ["CODGEO", "year"], columns)
    return Check(gap <= TOLERANCE, f"The largest relative gap to pra-output-200.csv is {gap:.1e} ({place}).")


@study.panel
def density_sample(price_panel: pl.DataFrame, options: MeasurementOptions) -> pl.DataFrame:
    """The city-years of the regressions, in logs."""
    sample = select_rows(regressions.with_logs(price_panel), options.regression_sample)
    note(rows_dropped=price_panel.height - sample.height)
    return sample


@study.panel
def instrumented_sample(
    density_sample: pl.DataFrame,
    crop_yields: pl.DataFrame,
    farmland_use: pl.DataFrame,
    options: MeasurementOptions,
) -> pl.DataFrame:
    """The same, with the département's wheat yield, its shift-shares and its shares of wheat and cereals."""
    by_year = instruments.yield_instruments(crop_yields, options.drop_area_without_yield)
    joined = density_sample.join(by_year, on=["DEP", "year"], how="left", maintain_order="left")
    return joined.join(instruments.crop_shares(farmland_use), on="DEP", how="left", maintain_order="left")


@study.estimate
def least_squares_estimates(density_sample: pl.DataFrame) -> pl.DataFrame:
    """Log density on log farmland price, by least squares."""
    return regressions.estimate(density_sample, regressions.LEAST_SQUARES)


@study.estimate
def wheat_estimates(instrumented_sample: pl.DataFrame, options: MeasurementOptions) -> pl.DataFrame:
    """Both stages with wheat yield as the instrument, in the départements that grow wheat."""
    return regressions.estimate(
        _growing(instrumented_sample, "wheat", options.wheat_share_above), regressions.WHEAT
    )


@study.estimate
def shift_share_estimates(instrumented_sample: pl.DataFrame, options: MeasurementOptions) -> pl.DataFrame:
    """Both stages with the five shift-shares as instruments, in the départements that grow cereals."""
    sample = _growing(instrumented_sample, "cereal", options.cereal_share_above)
    return regressions.estimate(sample, regressions.SHIFT_SHARE)


@study.estimate
def model_elasticity(model_cities: pl.DataFrame, options: MeasurementOptions) -> pl.DataFrame:
    """The regression of Table 2 on the model's cities."""
    panel = regressions.model_panel(model_cities)
    estimates = regressions.estimate(panel, regressions.MODEL, clustered=options.cluster_model_errors)
    return estimates.with_columns(clustered=options.cluster_model_errors)


def _growing(sample: pl.DataFrame, crop: str, share: float) -> pl.DataFrame:
    kept = sample.filter(pl.col(f"{crop}_share") > share)
    if (count := kept["DEP"].n_unique()) < 2:
        raise UserError(
            f"Only {count} of the sample's départements have a {crop} share above {share:g}. "
            f"Lower {crop}_share_above or widen regression_sample."
        )
    return kept
