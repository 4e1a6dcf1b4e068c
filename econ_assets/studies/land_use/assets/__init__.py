"""The study's assets: the measurements, the model, and their exhibits."""

from econ_assets.studies.land_use.assets import (
    appendix_a,
    appendix_b,
    checks,
    cities,
    estimation,
    experiments,
    inputs,
    main_text,
    own_cities,
    own_exhibits,
    prices,
    regressions,
    series,
    solution,
)

__all__ = [
    "appendix_a",
    "appendix_b",
    "checks",
    "cities",
    "estimation",
    "experiments",
    "inputs",
    "main_text",
    "own_cities",
    "own_exhibits",
    "prices",
    "regressions",
    "series",
    "solution",
]
