"""The model's exhibits that need no experiment, in the paper's order, and then our own."""

import polars as pl

from econ_assets.exhibits import Figure, Table
from econ_assets.studies.land_use.assets.estimation import estimates
from econ_assets.studies.land_use.model.exhibits import figures, identification, layouts, tables
from econ_assets.studies.land_use.model.exhibits.curves import Run, curves_figure, horizon_remarks
from econ_assets.studies.land_use.model.inputs import choose_cities
from econ_assets.studies.land_use.model.parameters import Parameters
from econ_assets.studies.land_use.study import study

_BASELINE = ["baseline"]


def _model(national_series: pl.DataFrame, remarks: list[str] | None = None) -> list[Run]:
    # Cells say "baseline" in every scenario, so that scenarios compare cell by cell.
    return [Run("baseline", "Model", national_series, remarks=remarks or [])]


@study.exhibit(reports=["Table 1"])
def table_1(parameters: pl.DataFrame) -> Table:
    """The parameters."""
    return tables.parameters_table(Parameters.from_frame(parameters))


@study.exhibit(reports=layouts.FIGURE_8.reports)
def figure_8(
    national_series: pl.DataFrame, aggregate_series: pl.DataFrame, target_moments: pl.DataFrame
) -> Figure:
    """Rural employment, the price of the rural good and spending shares."""
    return curves_figure(
        layouts.FIGURE_8, _model(national_series), figures.observed_series(aggregate_series, target_moments)
    )


@study.exhibit(reports=layouts.FIGURE_9.reports)
def figure_9(national_series: pl.DataFrame, national_cities: pl.DataFrame) -> Figure:
    """Urban population, area and density since 1870."""
    return curves_figure(
        layouts.FIGURE_9, _model(national_series), dict.fromkeys(national_cities.columns, national_cities)
    )


@study.exhibit(reports=[*layouts.FIGURE_10.reports, "Figure 10b"])
def figure_10(national_series: pl.DataFrame, density_decay: pl.DataFrame) -> Figure:
    """Density at the centre, on average and at the fringe, and its fall with distance."""
    return curves_figure(
        layouts.FIGURE_10, _model(national_series), further=[figures.decay_panel(density_decay)]
    )


@study.exhibit(reports=layouts.FIGURE_11.reports)
def figure_11(national_series: pl.DataFrame, aggregate_series: pl.DataFrame) -> Figure:
    """Commuting speed and the productivity gap between the sectors."""
    return curves_figure(
        layouts.FIGURE_11, _model(national_series), figures.observed_series(aggregate_series)
    )


@study.exhibit(reports=layouts.FIGURE_12.reports)
def figure_12(
    national_series: pl.DataFrame, forward_path: pl.DataFrame, aggregate_series: pl.DataFrame
) -> Figure:
    """The urban and rural shares of land value, and house prices."""
    run = _model(national_series, horizon_remarks(forward_path))
    return curves_figure(layouts.FIGURE_12, run, figures.observed_series(aggregate_series))


@study.exhibit(reports=[f"Figure {number}{letter}" for number in ("13", "B.14") for letter in "abc"])
def figure_13(model_cities: pl.DataFrame, city_table: pl.DataFrame) -> Figure:
    """City population, area and density in the data against the model; also Figure B.14."""
    notes = ["The appendix repeats this figure as Figure B.14."]
    return figures.city_fit_figure(
        ["13", "B.14"], "Cities in the model and the data", model_cities, city_table, notes
    )


@study.exhibit(reports=["Figure B.4"], scenarios=_BASELINE)
def figure_b4(aggregate_series: pl.DataFrame) -> Figure:
    """Measured and smoothed productivities."""
    return figures.smoothing_figure(aggregate_series)


@study.exhibit(reports=["Figure B.5"], scenarios=_BASELINE)
def figure_b5(population_index: pl.DataFrame) -> Figure:
    """Population, past and projected."""
    return figures.population_figure(population_index)


@study.exhibit(reports=["Figure B.6"])
def figure_b6(city_inputs: pl.DataFrame, model_prices: pl.DataFrame) -> Figure:
    """The sizes and farmland prices that the inversion matches."""
    return figures.city_inputs_figure(city_inputs, model_prices)


@study.exhibit(reports=["Table B.1"], scenarios=_BASELINE)
def table_b1(city_samples: pl.DataFrame, city_table: pl.DataFrame, model_prices: pl.DataFrame) -> Table:
    """The baseline sample of cities."""
    codes = choose_cities(city_table, city_samples.filter(sample="baseline")["CODGEO"].to_list())
    return tables.sample_table("B.1", "The baseline sample", codes, city_table, model_prices)


@study.exhibit(reports=["Table B.2"], scenarios=_BASELINE)
def table_b2(city_samples: pl.DataFrame, city_table: pl.DataFrame, model_prices: pl.DataFrame) -> Table:
    """The alternative sample of cities, as far as the city table has them."""
    listed = city_samples.filter(sample="alternative").join(city_table, on="CODGEO", how="semi")
    codes = choose_cities(city_table, listed["CODGEO"].to_list())
    return tables.sample_table("B.2", "The alternative sample", codes, city_table, model_prices)


@study.exhibit(reports=["Table B.3"], scenarios=_BASELINE)
def table_b3(
    stored_parameters: pl.DataFrame,
    moment_fit: pl.DataFrame | None = None,
    alternative_loss: pl.DataFrame | None = None,
) -> Table:
    """The authors' estimates on their two samples."""
    first = None if moment_fit is None else float(moment_fit["contribution"].sum())
    second = None if alternative_loss is None else alternative_loss.item()
    return tables.two_samples_table(Parameters.from_frame(stored_parameters), first, second)


@study.exhibit(reports=["Table B.4"])
def table_b4(moment_fit: pl.DataFrame) -> Table:
    """The targeted moments."""
    return tables.targeted_table(moment_fit)


@study.exhibit(reports=["Table B.5"])
def table_b5(
    national_series: pl.DataFrame,
    density_decay: pl.DataFrame,
    national_cities: pl.DataFrame,
    aggregate_series: pl.DataFrame,
) -> Table:
    """The untargeted moments."""
    return tables.untargeted_table(
        national_series, density_decay, national_cities, figures.observed_series(aggregate_series)
    )


@study.exhibit(reports=["Estimates"], pick={"moment_fit": "baseline"}, when=estimates)
def estimates_table(
    estimation: pl.DataFrame, stored_parameters: pl.DataFrame, moment_fit: pl.DataFrame
) -> Table:
    """Our estimates beside the stored ones, and the bounds that bind."""
    stored_loss = float(moment_fit["contribution"].sum())
    return identification.estimates_table(estimation, Parameters.from_frame(stored_parameters), stored_loss)


@study.exhibit(reports=["Sensitivity", "Sensitivity within bounds"])
def sensitivity_table(moment_sensitivity: pl.DataFrame) -> Table:
    """The sensitivity of each estimate to each moment."""
    return identification.sensitivity_table(moment_sensitivity)


@study.exhibit(reports=["Loss profiles"])
def loss_profiles(profile_losses: pl.DataFrame, estimation: pl.DataFrame) -> Figure:
    """The least loss across the range of each parameter."""
    return identification.profiles_figure(profile_losses, estimation)


@study.exhibit(reports=["Elasticities"])
def elasticities_table(headline_elasticities: pl.DataFrame) -> Table:
    """The elasticity of each headline number to each parameter."""
    return identification.elasticities_table(headline_elasticities)
