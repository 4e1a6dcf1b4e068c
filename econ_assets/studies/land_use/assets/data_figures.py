"""Figures 1 to 7: the facts that the model sets out to explain."""

import math

import numpy as np
import polars as pl

from econ_assets.errors import UserError
from econ_assets.exhibits import Axis, Figure, Line, Note, Panel, Points, tidy
from econ_assets.studies.land_use.measurement.cities import PARIS, central_paris_density, national_totals
from econ_assets.studies.land_use.measurement.plots import (
    AS_PLOTTED,
    DENSITY,
    filled_note,
    line,
    productivity_panel,
    vintage_note,
)
from econ_assets.studies.land_use.measurement.prices import density_by_decile
from econ_assets.studies.land_use.measurement.series import LAND_SHARE_OF_HOUSING
from econ_assets.studies.land_use.model.samples import FIRST_YEAR
from econ_assets.studies.land_use.study import study

_MEASURED = "Areas are measured on maps up to 1950, and by satellite from 1975."


@study.exhibit(reports=["Figure 1"])
def figure_1(farm_shares: pl.DataFrame) -> Figure:
    """Farming's share of land and of employment."""
    shares = farm_shares.filter(pl.col("year") >= FIRST_YEAR)
    numbers = [
        (f"agricultural {share} share (%)", year, _by_year(shares, share).get(year))
        for share in ("employment", "land")
        for year in (1840, 1945, 2015)
    ]
    marks = [
        line(shares, "land", "Land (left)"),
        line(shares, "employment", "Employment (right)", right=True),
    ]
    return Figure(
        "Figure 1. Land and labour in French farming",
        Panel(marks, x="Year", y="Farmland, % of area", right="Farm employment, % of total"),
        tidy(numbers, exhibit="Figure 1"),
        notes=filled_note(shares),
    )


@study.exhibit(reports=["Figure 3"])
def figure_3(measured_cities: pl.DataFrame) -> Figure:
    """The growth of urban area and urban population."""
    totals = national_totals(measured_cities).with_columns(AS_PLOTTED)
    series = {"area": "area", "pop": "population"}
    numbers = [
        (f"urban {name} ratio", f"{end}/{start}", _ratio(totals, column, end, start))
        for column, name in series.items()
        for end, start in ((2015, 1870), (1950, 1870), (2015, 1950))
    ]
    marks = [
        line(totals, pl.col(c) / pl.col(c).first(), f"Urban {name}", markers=True)
        for c, name in series.items()
    ]
    return Figure(
        "Figure 3. Urban area and population",
        Panel(marks, x="Year", y=Axis(f"{totals['year'][0]} = 1", log=True)),
        tidy(numbers, exhibit="Figure 3"),
        notes=[f"Totals of {totals['cities'][0]} cities.", _MEASURED, vintage_note(measured_cities)],
    )


@study.exhibit(reports=["Figure 4a"])
def figure_4a(measured_cities: pl.DataFrame) -> Figure:
    """The fall in average urban density."""
    totals = national_totals(measured_cities).with_columns(AS_PLOTTED)
    fall = _ratio(totals, "mean", 1870, 2015)
    numbers = [
        ("weighted mean density ratio", "1870/2015", fall),
        ("log change in weighted mean density", "2015/1870", -math.log(fall) if fall else None),
    ]
    return Figure(
        "Figure 4a. Average urban density",
        Panel([line(totals, "mean", markers=True)], x="Year", y=DENSITY),
        tidy(numbers, exhibit="Figure 4a"),
        notes=[
            f"The mean of {totals['cities'][0]} cities, weighted by their population in 1975.",
            _MEASURED,
            vintage_note(measured_cities),
        ],
    )


@study.exhibit(reports=["Figure 4b"])
def figure_4b(measured_cities: pl.DataFrame, census: pl.DataFrame, commune_shapes: pl.DataFrame) -> Figure:
    """Density in Paris as a whole and at its centre."""
    paris = measured_cities.filter(CODGEO=PARIS).with_columns(AS_PLOTTED)
    centre = central_paris_density(census, commune_shapes)
    marks = [
        line(paris, pl.col("pop") / pl.col("area"), "Whole city", markers=True),
        line(centre, "density", "First six arrondissements", markers=True),
    ]
    notes = [_MEASURED, vintage_note(paris)]
    return Figure("Figure 4b. Density in Paris", Panel(marks, x="Year", y=DENSITY), notes=notes)


@study.exhibit(reports=["Figure 5a", "Figure 5b"])
def figure_5(price_panel: pl.DataFrame) -> Figure:
    """Density by decile of farmland price and of population, in 2000."""
    cities = price_panel.filter(pl.col("price") > 0, pl.col("density") > 0, pl.col("pop") > 0, year=2000)
    if min(cities["price"].n_unique(), cities["pop"].n_unique()) < 3:
        raise UserError(
            "Figure 5 needs three different prices and populations in 2000. Complete pra-output-200.csv."
        )
    panels, numbers = [], []
    for letter, variable, name in (("a", "price", "farmland price"), ("b", "pop", "population")):
        bins = density_by_decile(cities, variable)
        slope, intercept = np.polyfit(bins["x"], bins["y"], 1)
        marks: list[Line | Points | Note] = [
            Line(bins["x"], intercept + slope * bins["x"], color="grey"),
            Points(bins["x"], bins["y"]),
            Note(f"Slope {slope:.2f}"),
        ]
        panels.append(Panel(marks, f"({letter}) By {name}", x=f"Log {name}", y="Log mean density"))
        numbers.append(tidy({"slope": slope}, exhibit=f"Figure 5{letter}"))
    return Figure(
        "Figure 5. Density across cities in 2000",
        panels,
        pl.concat(numbers),
        notes=f"Deciles of {cities.height} cities, at their midpoints, with a least-squares line.",
    )


@study.exhibit(reports=["Figure 6a"])
def figure_6a(land_wealth: pl.DataFrame) -> Figure:
    """Farmland and housing wealth."""
    farmland, housing = 100 * pl.col("AgriLand_inc"), 100 * pl.col("HousingLand_inc") / LAND_SHARE_OF_HOUSING
    marks = [
        line(land_wealth, farmland + housing, "Farmland and housing"),
        line(land_wealth, farmland, "Farmland"),
    ]
    return Figure(
        "Figure 6a. Farmland and housing wealth",
        Panel(marks, x="Year", y=Axis("% of national income", limits=(0, None))),
        notes=filled_note(land_wealth),
    )


@study.exhibit(reports=["Figure 6b"])
def figure_6b(house_price_series: pl.DataFrame) -> Figure:
    """Real house prices."""
    real = line(house_price_series, 100 * pl.col("hpnom") / pl.col("cpi"))
    return Figure(
        "Figure 6b. Real house prices", Panel([real], x="Year", y="House prices over consumer prices, index")
    )


@study.exhibit(reports=["Figure 7"])
def figure_7(productivities: pl.DataFrame) -> Figure:
    """Rural and urban productivity."""
    title = "Figure 7. Rural and urban productivity"
    return Figure(title, productivity_panel(productivities), notes=filled_note(productivities))


def _by_year(frame: pl.DataFrame, column: str) -> dict[int, float]:
    return dict(frame.select("year", column).drop_nulls().iter_rows())


def _ratio(frame: pl.DataFrame, column: str, year: int, base: int) -> float | None:
    values = _by_year(frame, column)
    return values[year] / values[base] if {year, base} <= values.keys() else None
