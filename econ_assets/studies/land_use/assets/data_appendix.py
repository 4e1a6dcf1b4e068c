"""The figures of appendix A, but for the maps of farmland."""

import numpy as np
import polars as pl

from econ_assets.errors import UserError
from econ_assets.exhibits import (
    Axis,
    Col,
    Figure,
    Labels,
    Line,
    Note,
    Panel,
    Points,
    Raster,
    Rule,
    Table,
    Violin,
    tidy,
)
from econ_assets.graph import Files
from econ_assets.studies.land_use.assets.data_cities import all_years
from econ_assets.studies.land_use.measurement.cities import PARIS, SATELLITE_YEARS, density_by_cutoff
from econ_assets.studies.land_use.measurement.options import CUTOFFS, MeasurementOptions
from econ_assets.studies.land_use.measurement.plots import (
    AS_PLOTTED,
    DENSITY,
    filled_note,
    line,
    productivity_panel,
    vintage_note,
)
from econ_assets.studies.land_use.model.samples import FIRST_YEAR
from econ_assets.studies.land_use.study import study

_YEAR = pl.col("year")
_DENSITY = pl.col("pop") / pl.col("area")
_LARGEST = ("Paris", "Lyon", "Marseille", "Bordeaux", "Lille")
_UNOBSERVED_SPENDING = (1914, 1958)


@study.exhibit(reports=["Figure A.2"])
def figure_a2(farm_shares: pl.DataFrame) -> Figure:
    """The two series of Figure 1, apart."""
    land = line(farm_shares.filter(_YEAR >= FIRST_YEAR), "land")
    panels = [
        Panel([land], "(a) Land", x="Year", y="Farmland, % of area"),
        Panel([line(farm_shares, "employment")], "(b) Labour", x="Year", y="Farm employment, % of total"),
    ]
    return Figure("Figure A.2. Farming's share of land and labour", panels, notes=filled_note(farm_shares))


@study.exhibit(reports=["Figure A.3"])
def figure_a3(sector_accounts: pl.DataFrame) -> Figure:
    """Three measures of the relative price of farm goods."""
    prices = {
        "implicit_farm_price": "Value added (Toutain)",
        "P_agri": "Farm prices (Sauvy)",
        "P_agri_1949": "Farm prices from 1949",
    }
    marks = [
        line(sector_accounts, pl.col(name) / pl.col("gdp_price"), label) for name, label in prices.items()
    ]
    return Figure(
        "Figure A.3. The relative price of farm goods",
        Panel(marks, x="Year", y="Over the price of GDP, 1949 = 1"),
    )


@study.exhibit(reports=["Figure A.4"])
def figure_a4(productivities: pl.DataFrame) -> Figure:
    """Figure 7, as the appendix repeats it."""
    title = "Figure A.4. Rural and urban productivity"
    return Figure(title, productivity_panel(productivities), notes=filled_note(productivities))


@study.exhibit(reports=["Figure A.5"])
def figure_a5(household_spending: pl.DataFrame) -> Figure:
    """Spending shares."""
    first, last = _UNOBSERVED_SPENDING
    marks = []
    for color, (good, label) in enumerate(
        {"Rural": "Food", "Urban": "Urban goods", "Housing": "Housing"}.items()
    ):
        known = household_spending.select("year", share=100 * pl.col(f"SpendingShare_{good}")).drop_nulls()
        before, after = known.filter(_YEAR.lt(first)), known.filter(_YEAR.gt(last))
        yearly = known.upsample("year", every="1i")
        marks += [
            line(pl.concat([before.tail(1), after.head(1)]), "share", color=color, dash="dashed", width=1),
            Line(yearly["year"], yearly["share"], label, color=color),
        ]
    return Figure(
        "Figure A.5. Spending shares",
        Panel(marks, x="Year", y="% of household spending"),
        notes=[f"Dashed lines interpolate across {first}–{last}.", filled_note(household_spending)],
    )


def _built_up(number: str, name: str, crops: pl.DataFrame, boxes: pl.DataFrame) -> Figure:
    from econ_assets.methods.spatial.urban_extent import crops_from_frame

    of_city = (
        crops.join(_named(boxes, name), left_on="city", right_on="CODGEO").filter(coverage=1).sort("year")
    )
    if of_city.is_empty():
        raise UserError(f"{name} is not wholly on the tiles. France needs the tiles 17_3 and 18_3.")
    panels = [
        Panel([Raster(crop.built_percent, "% built up", scheme="oranges", limits=(0, 100))], str(year))
        for (year,), row in of_city.group_by("year", maintain_order=True)
        for crop in crops_from_frame(row).values()
    ]
    title = f"Figure {number}. Built-up land in {name}"
    return Figure(title, panels, columns=2, notes="The city's box, on the Mollweide grid.")


@study.exhibit(reports=["Figure A.10"])
def figure_a10(city_crops: pl.DataFrame, city_boxes: pl.DataFrame) -> Figure:
    """Marseille from the satellite."""
    return _built_up("A.10", "Marseille", city_crops, city_boxes)


@study.exhibit(reports=["Figure A.11"])
def figure_a11(city_crops: pl.DataFrame, city_boxes: pl.DataFrame) -> Figure:
    """Bordeaux from the satellite."""
    return _built_up("A.11", "Bordeaux", city_crops, city_boxes)


@study.exhibit(reports=["Figure A.12"])
def figure_a12(measured_cities: pl.DataFrame) -> Figure:
    """The distribution of density across cities at each date."""
    from econ_assets.methods.smoothing import kernel_density

    densities = (
        measured_cities.select(AS_PLOTTED, density=_DENSITY).filter(pl.col("density") > 0).sort("year")
    )
    violins, medians = [], {}
    for (year,), cities in densities.group_by("year", maintain_order=True):
        logs = cities["density"].log().to_numpy()
        grid, height = kernel_density(logs, at=np.linspace(logs.min(), logs.max(), 100))
        violins.append(Violin(str(year), np.exp(grid), height, color="sky"))
        medians[str(year)] = cities["density"].median()
    return Figure(
        "Figure A.12. Density across cities",
        Panel(
            [*violins, Points(list(medians), list(medians.values()), "Median", color="black")],
            x="Year",
            y=DENSITY,
        ),
        tidy({"median density": medians}, exhibit="Figure A.12"),
        notes=vintage_note(measured_cities),
    )


@study.exhibit(reports=["Figure A.13"])
def figure_a13(measured_cities: pl.DataFrame) -> Figure:
    """Density in the five largest cities."""
    cities = measured_cities.with_columns(AS_PLOTTED)
    marks = [
        line(cities.filter(LIBGEO=name), _DENSITY, name, markers=True)
        for name in _LARGEST
        if name in cities["LIBGEO"]
    ]
    title = "Figure A.13. Density in the largest cities"
    return Figure(title, Panel(marks, x="Year", y=DENSITY), notes=vintage_note(cities))


@study.exhibit(reports=["Figure A.14"], pick={"density_rings": lambda options: options.gradient_cutoff})
def figure_a14(
    density_rings: pl.DataFrame,
    mean_gradients: pl.DataFrame,
    top100: pl.DataFrame,
    options: MeasurementOptions,
) -> Figure:
    """Density against distance from the centre, in Lyon and Lille."""
    from econ_assets.methods.spatial.density_gradient import density_gradients

    panels = []
    for letter, name in (("a", "Lyon"), ("b", "Lille")):
        rings = density_rings.filter(city=_named(top100, name)["CODGEO"][0])
        km = rings["distance_km"]
        marks: list[Points | Line | Note] = [Points(km, rings["density"])]
        for gradient, central in (
            density_gradients(rings).select("gradient", "central_density").drop_nulls().rows()
        ):
            marks += [
                Line(km, central * (-gradient * km).exp(), color="grey"),
                Note(f"Gradient {gradient:.3f}", "upper right"),
            ]
        panels.append(Panel(marks, f"({letter}) {name}", x="Km from the town hall", y="People per km²"))
    means = mean_gradients.filter(cutoff=options.gradient_cutoff).select(
        "variant",
        pl.col("mean").alias("density gradient mean"),
        pl.col("weighted").alias("density gradient weighted mean"),
    )
    return Figure(
        "Figure A.14. Density gradients in 2015",
        panels,
        tidy(means, "variant", exhibit="Figure A.14"),
        notes=f"Rings of cells over {options.gradient_cutoff}% built up, with an exponential fit.",
    )


@study.exhibit(reports=["Density gradients"])
def gradients_by_cutoff(mean_gradients: pl.DataFrame) -> Table:
    """The mean density gradients that appendix A quotes, at every cut-off."""
    kinds = {"mean": "Mean", "weighted": "Weighted by population"}
    numbers = [
        (row["variant"], f"{kind} {row['cutoff']}", row[kind])
        for row in mean_gradients.to_dicts()
        for kind in kinds
    ]
    return Table(
        "Mean density gradient per km in 2015, by built-up cut-off",
        tidy(numbers, exhibit="Density gradients"),
        {variant: variant.capitalize() for variant in mean_gradients["variant"]},
        [
            Col(f"{kind} {cutoff}", f"{cutoff}%", spanner=label)
            for kind, label in kinds.items()
            for cutoff in CUTOFFS
        ],
        notes="The paper's cut-off is 30%, but a full run of its programs takes the gradients at 50%.",
    )


def _by_cutoff(
    number: str, statistic: str, title: str, extents: pl.DataFrame, top100: pl.DataFrame
) -> Figure:
    densities = density_by_cutoff(extents.filter(pl.col("city").is_in(top100["CODGEO"].to_list())))
    marks = [
        line(densities.filter(cutoff=cutoff), statistic, f"{cutoff}%", markers=True) for cutoff in CUTOFFS
    ]
    return Figure(
        f"Figure {number}. {title} by built-up cut-off",
        Panel(marks, x=Axis("Year", ticks=SATELLITE_YEARS), y="People per km²"),
        tidy(densities.select(row="cutoff", column="year", value=statistic), exhibit=f"Figure {number}"),
        notes="A city with no cell above a cut-off is left out there.",
    )


@study.exhibit(reports=["Figure A.15"])
def figure_a15(urban_extents: pl.DataFrame, top100: pl.DataFrame) -> Figure:
    """Median density under each cut-off."""
    return _by_cutoff("A.15", "median", "Median density", urban_extents, top100)


@study.exhibit(reports=["Figure A.16"])
def figure_a16(urban_extents: pl.DataFrame, top100: pl.DataFrame) -> Figure:
    """Mean density, weighted by the same year's population, under each cut-off."""
    return _by_cutoff("A.16", "mean", "Population-weighted mean density", urban_extents, top100)


@study.exhibit(
    reports=["Figure A.18"], pick={"urban_extents": lambda options: all_years(options.built_up_cutoff)[-1]}
)
def figure_a18(top100: pl.DataFrame, urban_extents: pl.DataFrame) -> Figure:
    """Areas measured on maps against those measured by satellite."""
    both = (
        top100.join(urban_extents, left_on="CODGEO", right_on="city")
        .filter(pl.col("area_2016") > 0, pl.col("area_km2") > 0)
        .sort("rank")
    )
    named = both.filter(pl.col("LIBGEO").is_in(_LARGEST))
    marks: list[Rule | Points | Labels] = [
        Rule(slope=1, label="Equal areas"),
        Points(both["area_km2"], both["area_2016"]),
        Labels(named["area_km2"], named["area_2016"], named["LIBGEO"], side="left"),
    ]
    return Figure(
        "Figure A.18. Two measures of urban area",
        Panel(
            marks,
            x=Axis("Satellite, 2015 (km²)", log=True),
            y=Axis("Drawn by the authors, 2016 (km²)", log=True),
        ),
    )


@study.dataset
def paris_footprint_areas(paris_footprints: Files) -> pl.DataFrame:
    """The built-up area of Paris in Angel's historical maps."""
    from econ_assets.studies.land_use.measurement.satellites import footprint_areas

    return footprint_areas(paris_footprints.paths)


@study.exhibit(reports=["Figure A.19"])
def figure_a19(measured_cities: pl.DataFrame, paris_footprint_areas: pl.DataFrame) -> Figure:
    """The area of Paris in two sources."""
    marks = [
        line(
            measured_cities.filter(CODGEO=PARIS).with_columns(AS_PLOTTED),
            "area",
            "Maps and satellite",
            markers=True,
        ),
        line(paris_footprint_areas, "area", "Angel and others", markers=True),
    ]
    panel = Panel(marks, x="Year", y="Area (km²)")
    return Figure("Figure A.19. The area of Paris", panel, notes=vintage_note(measured_cities))


def _named(cities: pl.DataFrame, name: str) -> pl.DataFrame:
    if (found := cities.filter(LIBGEO=name)).is_empty():
        raise UserError(
            f"This figure shows {name}, which top100.Rds does not list. Restore the authors' file."
        )
    return found
