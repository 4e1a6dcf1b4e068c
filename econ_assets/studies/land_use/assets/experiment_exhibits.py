"""The exhibits of the experiments. They exist where the model is that of `baseline` or of `estimated`."""

from collections.abc import Callable, Iterable
from typing import Any

import polars as pl

from econ_assets.exhibits import Figure, Table
from econ_assets.studies.land_use.model import outcomes
from econ_assets.studies.land_use.model.cities import at_city_years
from econ_assets.studies.land_use.model.designs import EXPERIMENTS, RENT_PERIODS, VARIANTS
from econ_assets.studies.land_use.model.exhibits import figures, layouts
from econ_assets.studies.land_use.model.exhibits.curves import (
    Layout,
    Run,
    curves_figure,
    experiment_runs,
    horizon_remarks,
)
from econ_assets.studies.land_use.model.exhibits.in_text import experiments_table, in_text_table
from econ_assets.studies.land_use.model.path import Path
from econ_assets.studies.land_use.scenarios import LandUseOptions
from econ_assets.studies.land_use.study import study

Pick = Callable[[LandUseOptions], Any]


def _experiments(names: Iterable[str]) -> Pick:
    """The partitions of these experiments, or of the variants that a scenario's switches choose."""

    def partitions(options: LandUseOptions) -> list[dict[str, str]]:
        base = options.experiment_base()
        switched = {"fixed heterogeneity": options.heterogeneity_year == 1870, "xi_w=1": options.xi_w_keeps_a}
        chosen = [VARIANTS[name] if switched.get(name) else name for name in names]
        return [{"base": base, "experiment": name} for name in chosen] if base else []

    return partitions


def _rent_periods(options: LandUseOptions) -> list[dict[str, str]]:
    base = options.experiment_base()
    return [{"base": base, "period": period} for period in RENT_PERIODS] if base else []


def _illustration(version: str) -> Pick:
    def partition(options: LandUseOptions) -> str | list[str]:
        if options.experiment_base() != "baseline":
            return []
        return VARIANTS[version] if options.illustration_as_described else version

    return partition


def _asset_name(number: str) -> str:
    return "figure_" + number.replace(".", "").lower()


def _add_curves(layout: Layout) -> None:
    pick = dict.fromkeys(["experiment_series", "experiment_paths"], _experiments(layout.experiments))

    @study.exhibit(
        name=_asset_name(layout.number), description=f"{layout.title}.", reports=layout.reports, pick=pick
    )
    def figure(
        experiment_series: pl.DataFrame,
        experiment_paths: pl.DataFrame,
        national_series: pl.DataFrame,
        inversion: pl.DataFrame,
        national_cities: pl.DataFrame,
    ) -> Figure:
        runs = experiment_runs(experiment_series, experiment_paths)
        if layout.alone:
            return curves_figure(layout, runs, dict.fromkeys(national_cities.columns, national_cities))
        return curves_figure(
            layout, [Run("baseline", "Baseline", national_series, Path.from_frame(inversion)), *runs]
        )


def _add_city_fit(number: str, title: str, experiment: str) -> None:
    reports, pick = (
        [f"Figure {number}{letter}" for letter in "abc"],
        {"experiment_paths": _experiments([experiment])},
    )

    @study.exhibit(name=_asset_name(number), description=f"{title}.", reports=reports, pick=pick)
    def figure(experiment_paths: pl.DataFrame, city_table: pl.DataFrame) -> Figure:
        cities = at_city_years(outcomes.regional_outcomes(Path.from_frame(experiment_paths)))
        problems = experiment_paths["problem"].drop_nulls().unique().to_list()
        return figures.city_fit_figure([number], title, cities, city_table, problems)


for _layout in layouts.EXPERIMENT_FIGURES:
    _add_curves(_layout)
_add_city_fit(
    "15", "Cities in the model and the data, with fixed regional differences", "fixed heterogeneity"
)
_add_city_fit(
    "B.13", "Cities in the model and the data, with commutes that do not all end at the centre", "d0-d1"
)


@study.exhibit(reports=layouts.FIGURE_B1.reports, pick={"illustration": _illustration("four regions")})
def figure_b1(illustration: pl.DataFrame) -> Figure:
    """The four-region illustration: aggregates."""
    return curves_figure(
        layouts.FIGURE_B1, [Run("four regions", "", outcomes.illustration_series(illustration))]
    )


@study.exhibit(
    reports=[f"Figure B.2{letter}" for letter in "abcd"], pick={"illustration": _illustration("four regions")}
)
def figure_b2(illustration: pl.DataFrame) -> Figure:
    """The four-region illustration: each region."""
    return figures.four_regions_figure(illustration)


@study.exhibit(
    reports=layouts.FIGURE_B3.reports, pick={"illustration": _illustration("four regions high sbar")}
)
def figure_b3(illustration: pl.DataFrame) -> Figure:
    """The four-region illustration with a large endowment of the urban good."""
    return curves_figure(
        layouts.FIGURE_B3, [Run("four regions high sbar", "", outcomes.illustration_series(illustration))]
    )


@study.exhibit(
    reports=["In-text"], pick={"experiment_series": _experiments(["xi_w=1"]), "higher_rents": _rent_periods}
)
def in_text(
    headline: pl.DataFrame,
    national_cities: pl.DataFrame,
    forward_path: pl.DataFrame,
    experiment_series: pl.DataFrame | None = None,
    higher_rents: pl.DataFrame | None = None,
) -> Table:
    """The numbers that the paper's text quotes; without experiments, those that need none."""
    return in_text_table(
        headline, national_cities, experiment_series, higher_rents, horizon_remarks(forward_path)
    )


@study.exhibit(
    reports=["Run log"],
    pick=dict.fromkeys(
        ["experiment_series", "experiment_paths"],
        _experiments([n for n in EXPERIMENTS if n not in VARIANTS.values()]),
    ),
)
def experiments_summary(
    experiment_series: pl.DataFrame,
    experiment_paths: pl.DataFrame,
    national_series: pl.DataFrame,
    national_cities: pl.DataFrame,
) -> Table:
    """Every experiment in a line, with the numbers that the authors' run logs."""
    runs = [
        Run("baseline", "Baseline", national_series),
        *experiment_runs(experiment_series, experiment_paths),
    ]
    return experiments_table(runs, national_cities)
