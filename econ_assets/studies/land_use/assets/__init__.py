"""The study's assets: the measurements, the model, and their exhibits."""

from econ_assets.studies.land_use.assets import (
    checks,
    data_appendix,
    data_cities,
    data_figures,
    data_maps,
    data_own_cities,
    data_prices,
    data_series,
    data_tables,
    estimation,
    exhibits,
    experiment_exhibits,
    experiments,
    inputs,
    solution,
)

__all__ = [
    "checks",
    "data_appendix",
    "data_cities",
    "data_figures",
    "data_maps",
    "data_own_cities",
    "data_prices",
    "data_series",
    "data_tables",
    "estimation",
    "exhibits",
    "experiment_exhibits",
    "experiments",
    "inputs",
    "solution",
]
