"""Estimates and exhibits, in the paper's order."""

from collections.abc import Callable

import polars as pl

from econ_assets.exhibits import Figure, Table
from econ_assets.graph import Check
from econ_assets.studies.glyphosate import descriptives, figures, samples
from econ_assets.studies.glyphosate.estimation import estimate
from econ_assets.studies.glyphosate.headline import headline_numbers
from econ_assets.studies.glyphosate.models import Results
from econ_assets.studies.glyphosate.scenarios import GlyphosateOptions
from econ_assets.studies.glyphosate.specifications import EVENT_STUDIES, TABLES
from econ_assets.studies.glyphosate.study import study
from econ_assets.studies.glyphosate.tables import results_table

_WEAK_F = 10


def _add_estimate(
    function: Callable[..., pl.DataFrame], name: str, title: str, data: str, needs: tuple[str, ...]
) -> None:
    """The authors' panel has the columns of `needs`, and ours has them if those assets can be built."""
    inputs = {"rows": data, **({"accepted_panel": "accepted_panel"} if needs else {})}
    asset = study.estimate(
        function, name=f"{name}_estimates", description=f"The numbers of {title}", inputs=inputs
    )
    if needs:
        asset.otherwise(function, inputs={"rows": data, **{need: need for need in needs}})


def _add_table(results: Results) -> None:
    def numbers(rows: pl.DataFrame, options: GlyphosateOptions, **_: pl.DataFrame) -> pl.DataFrame:
        return estimate(results.parts, rows, options)

    def table(estimates: pl.DataFrame, options: GlyphosateOptions) -> Table:
        return results_table(results, estimates, options)

    _add_estimate(numbers, results.name, results.title, results.data, results.needs)
    study.exhibit(
        table,
        name=results.name,
        description=results.title,
        inputs={"estimates": f"{results.name}_estimates"},
        reports=[part.exhibit for part in results.parts],
    )


@study.headline
def headline(sample: pl.DataFrame, options: GlyphosateOptions) -> pl.DataFrame:
    """The effect of glyphosate upstream on infant mortality, with full controls."""
    return headline_numbers(sample, options)


@study.exhibit
def figure1a(soy_per_worker: pl.DataFrame) -> Figure:
    """Figure 1a. Soy area per worker in Brazil."""
    return figures.soy_per_worker(soy_per_worker)


@study.exhibit
def figure1b() -> Figure:
    """Figure 1b. Glyphosate use in Brazil."""
    return figures.national_use()


@study.estimate
def table1_estimates(
    sample: pl.DataFrame,
    accepted_panel: pl.LazyFrame,
    shipped_leftovers: pl.DataFrame,
    options: GlyphosateOptions,
) -> pl.DataFrame:
    """The numbers of Table 1. Descriptive statistics."""
    return descriptives.describe(samples.with_leftovers(sample, shipped_leftovers, options), options)


@table1_estimates.otherwise
def table1_from_raw_files(
    sample: pl.DataFrame, employment: pl.LazyFrame, options: GlyphosateOptions
) -> pl.DataFrame:
    return descriptives.describe(sample, options)


@study.exhibit(reports=descriptives.LEVELS)
def table1(table1_estimates: pl.DataFrame, options: GlyphosateOptions) -> Table:
    """Table 1. Descriptive statistics."""
    return descriptives.levels_table(table1_estimates, options)


@study.exhibit(reports=descriptives.BY_POSITION)
def table1_positions(table1_estimates: pl.DataFrame, options: GlyphosateOptions) -> Table:
    """Table 1, continued. AMCs by position in their basin."""
    return descriptives.positions_table(table1_estimates, options)


@study.estimate
def event_studies(sample: pl.DataFrame, options: GlyphosateOptions) -> pl.DataFrame:
    """Each outcome on the gain in potential upstream, year by year."""
    return estimate([EVENT_STUDIES], sample, options)


@study.exhibit
def figure3(event_studies: pl.DataFrame, options: GlyphosateOptions) -> Figure:
    """Figure 3. Event study of infant mortality."""
    return figures.event_study("Figure 3. Event study of infant mortality", [["IMR"]], event_studies, options)


for _results in TABLES:
    _add_table(_results)


@study.exhibit(name="figureD2")
def figure_d2(event_studies: pl.DataFrame, options: GlyphosateOptions) -> Figure:
    """Figure D2. Event studies of other birth outcomes."""
    panels = [[name] for name in EVENT_STUDIES.models if name not in ("IMR", *figures.SEASONS)]
    return figures.event_study(
        "Figure D2. Event studies of other birth outcomes", panels, event_studies, options
    )


@study.exhibit(name="figureD3")
def figure_d3(event_studies: pl.DataFrame, options: GlyphosateOptions) -> Figure:
    """Figure D3. Event study by season of birth."""
    return figures.event_study(
        "Figure D3. Event study by season of birth", [figures.SEASONS], event_studies, options
    )


@study.exhibit
def exposure_maps(sample: pl.DataFrame, amc_shapes: pl.DataFrame) -> Figure:
    """Maps of the rise in potential and in glyphosate, in each AMC and upstream."""
    return figures.exposure_maps(sample, amc_shapes)


@study.exhibit
def basin_diagram() -> Figure:
    """One basin, and what each rule counts as upstream in it."""
    return figures.basin_diagram()


@study.check(headline, scenarios=["baseline"])
def instrument_is_strong(headline: pl.DataFrame) -> Check:
    """The main first stage has a Kleibergen-Paap F of at least 10."""
    strength = headline.filter(name="kp_f")["estimate"].item() or 0
    return Check(strength >= _WEAK_F, f"The Kleibergen-Paap F is {strength:.1f}.")
