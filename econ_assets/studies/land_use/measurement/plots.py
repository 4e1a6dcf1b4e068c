"""Panels that several figures of the data side share."""

import polars as pl

from econ_assets.exhibits import Axis, Line, Panel
from econ_assets.studies.land_use.measurement.cities import PARIS_1876_KM2
from econ_assets.studies.land_use.measurement.series import rebased
from econ_assets.studies.land_use.model.samples import FIRST_YEAR

DENSITY = Axis("People per km²", log=True)
# The paper dates the census of 1876 and the map of 1866 as 1870.
AS_PLOTTED = pl.col("year").replace({1876: 1870})


def line(frame: pl.DataFrame, value: str | pl.Expr, label: str = "", **style: object) -> Line:
    """A series by year, joined across its gaps."""
    known = frame.select("year", value=value).drop_nulls().sort("year")
    return Line(known["year"], known["value"], label, **style)  # type: ignore[arg-type]


def filled_note(series: pl.DataFrame) -> str:
    """Says so if the series is the authors' filled-in version, not the raw one."""
    return (
        "Drawn from data-moments.csv, which starts in 1840 and fills gaps linearly."
        if series["filled"].any()
        else ""
    )


def vintage_note(cities: pl.DataFrame) -> str:
    """Says so if the cities are not those of the published paper."""
    if not cities["early_vintage"].any():
        return ""
    return f"Drawn from france_final.csv, a vintage of 2021, with Paris set to {PARIS_1876_KM2} km² in 1870."


def productivity_panel(productivities: pl.DataFrame) -> Panel:
    since = productivities.filter(pl.col("year") >= FIRST_YEAR)
    sectors = {"theta_rural": "Rural", "theta_urban": "Urban"}
    marks = [line(since, rebased(pl.col(name), FIRST_YEAR), label) for name, label in sectors.items()]
    return Panel(marks, x="Year", y=Axis(f"Productivity, {FIRST_YEAR} = 1", log=True))
