"""The inputs of the data side. Names and layouts follow the authors' programs and README."""

import polars as pl

from econ_assets.graph import Column, FileSource, Provenance, TableSource
from econ_assets.studies.land_use.measurement.cities import SATELLITE_YEARS

CROPS = ("wheat", "maize", "oats", "barley", "potatoes")
UNDATED = "undated"
EPOCHS = (*range(1975, 2031, 5), UNDATED)


def _packaged(origin: str) -> Provenance:
    return Provenance(
        f"{origin}, in the replication package of Coeurdacier, Oswald and Teignier (2025)",
        "See the package's README",
        "Download https://zenodo.org/records/15814459 and unpack it in data/land_use/.",
    )


def _numbers(*names: str, optional: bool = False) -> dict[str, Column]:
    return {name: Column(pl.Float64, optional=optional) for name in names}


def _by_epoch(official: str, short: str) -> dict[int | str, tuple[str, ...]]:
    dated = (f"{official}.tif", f"{official}.zip", short + "_{year}.tif")
    return {epoch: (f"{short}.tif",) if epoch == UNDATED else dated for epoch in EPOCHS}


_AUTHORS = _packaged("The authors' own file")
_INSEE = _packaged("INSEE")
_FARM_STATISTICS = _packaged("French Ministry of Agriculture")
_YIELDS = _packaged("Schauberger and others, and the French Ministry of Agriculture")
_BORDERS = _packaged("© OpenStreetMap contributors")
_GHSL = Provenance(
    "European Commission, Joint Research Centre, Global Human Settlement Layer",
    "CC BY 4.0",
    "The paper's tiles are in Zenodo record 15814459. Other tiles and releases: https://ghsl.jrc.ec.europa.eu.",
    redistributable=True,
)
_USER = Provenance("Your own list", "Yours", "Write it as docs/studies/land_use_data.md shows.")

_YEAR = {"year": Column(pl.Int64)}
_CODE = Column(pl.String, pad=5)
_DEPARTEMENT = Column(pl.String, pad=2)
_URBAN_AREA = Column(pl.String, pad=3)
_CITY = {
    "CODGEO": _CODE,
    "LIBGEO": Column(pl.String),
    "DEP": _DEPARTEMENT,
    "REG": Column(pl.String, pad=2),
    "rank": Column(pl.Int64),
}
_CITY_YEAR = {**_CITY, **_YEAR, **_numbers("pop_data", "area_data")}
_PRICED_CITY_YEAR = {**_CITY_YEAR, **_numbers("density_data", "price", "logmean_netsalaire")}

_SERIES = [
    TableSource(
        "national_accounts",
        "FRA_base.dta",
        "Value added, prices, employment and farmland in France, by year",
        provenance=_packaged("Toutain, Sauvy, INSEE and OECD"),
        columns=_YEAR
        | _numbers("GDP_deflator", "P_agri", "P_agri_1949", "Volume_Agriculture", "Volume_TOTAL")
        | _numbers("VA_agriculture", "VA_total", "Land_Agriculture", "Area_France", "Share_Emp_Agr100")
        | _numbers("employment_OECD", "agriculture_OECD", "Empl_total", "Empl_agriculture"),
        key=("year",),
        read={"dates": False},
    ),
    TableSource(
        "spending_sheet",
        "spending_shares.xlsx",
        "Shares of household spending, by year",
        provenance=_AUTHORS,
        columns=_YEAR | _numbers("FoodDrinks", "Housingrelatedexpenses", "Clothing", "Other"),
        read={"sheet": "summary"},
    ),
    TableSource(
        "wealth_sheet",
        ("PikettyZucman.xls", "PikettyZucman.xlsx"),
        "Farmland and housing wealth over national income, by year",
        provenance=_packaged("Piketty and Zucman (2014)"),
        columns=_YEAR | _numbers("Land_Nationalincome", "Housing_Nationalincome"),
        read={"sheet": "wealth"},
    ),
    TableSource(
        "house_price_series",
        ("NPLH_FRA.dta", "NLHP_FRA.dta"),
        "Nominal house prices and consumer prices, by year",
        provenance=_packaged("Knoll, Schularick and Steger (2017)"),
        columns=_YEAR | _numbers("hpnom", "cpi"),
        key=("year",),
        read={"dates": False},
    ),
    TableSource(
        "commuting_sheet",
        "historicalcommute_paris.xlsx",
        "Average commuting speed in Paris, by year",
        provenance=_AUTHORS,
        columns={"date": pl.Int64, "average": pl.Float64},
        read={"sheet": "speed"},
    ),
    TableSource(
        "shipped_series",
        "FRA_model.csv",
        "The national series as the authors built them",
        provenance=_AUTHORS,
        columns=_YEAR | _numbers("theta_rural", "theta_urban", "Employment_rural"),
        other_columns="keep",
        key=("year",),
        extra=True,
    ),
]

_CITIES = [
    TableSource(
        "top100",
        "top100.Rds",
        "The 100 largest cities of 1876, with the areas that the authors measured on maps",
        provenance=_AUTHORS,
        columns=_CITY | _numbers("pop_1876", "area_EM", "area_1950", "area_2016"),
        key=("CODGEO",),
    ),
    TableSource(
        "top500",
        "top500-1975.Rds",
        "The 500 largest communes of 1975",
        provenance=_AUTHORS,
        columns={"CODGEO": _CODE, "LIBGEO": pl.String},
    ),
    TableSource(
        "census",
        "base-pop-historiques-1876-2015.Rds",
        "Population of each commune at each census",
        provenance=_INSEE,
        columns={
            "CODGEO": _CODE,
            "DEP": _DEPARTEMENT,
            "LIBGEO": pl.String,
            **_YEAR,
            "population": pl.Float64,
        },
    ),
    TableSource(
        "shipped_cities",
        "relpop-100.csv",
        "Area and population of the 100 cities as the authors measured them",
        provenance=_AUTHORS,
        columns=_CITY_YEAR,
        key=("CODGEO", "year"),
        extra=True,
    ),
    FileSource(
        "built_up_tiles",
        {year: f"GHS_BUILT_LDS{min(year, 2014)}_GLOBE_R2018A_54009_250_*.tif" for year in SATELLITE_YEARS},
        "Percent built up in 1975, 1990, 2000 and 2014, on 250 m cells (GHSL R2018A)",
        provenance=_GHSL,
    ),
    FileSource(
        "population_tiles",
        "GHS_POP_E{year}_GLOBE_R2019A_54009_250_*.tif",
        "People per 250 m cell in 1975, 1990, 2000 and 2015 (GHSL R2019A)",
        provenance=_GHSL,
    ),
    FileSource(
        "paris_footprints",
        "Paris_ftpt_smallGaps_filled_????.img",
        "The built-up footprint of Paris from 1800 to 1979",
        provenance=_packaged("Shlomo Angel and others, Atlas of Urban Expansion"),
    ),
]

_SIDES = {"lon_min": "west", "lon_max": "east", "lat_min": "south", "lat_max": "north"}
_OWN = [
    FileSource(
        "own_cities",
        ("my-cities.csv", "my-cities.xlsx"),
        "Your own cities, each with a box and at will a centre, in WGS84 degrees",
        provenance=_USER,
        columns={"city": Column(pl.String, aliases=("name",))}
        | {edge: Column(pl.Float64, (edge.replace("_", " "), side)) for edge, side in _SIDES.items()}
        | {name[:3]: Column(pl.Float64, (name,), optional=True) for name in ("longitude", "latitude")},
        key=("city",),
        extra=True,
    ),
    FileSource(
        "own_built_up",
        _by_epoch("GHS_BUILT_S_E{year}_*", "BUILT_S"),
        "Built-up surface in m² per cell, from a newer GHSL release",
        provenance=_GHSL,
        extra=True,
    ),
    FileSource(
        "own_population",
        _by_epoch("GHS_POP_E{year}_*_R202?A_*", "POP"),
        "People per cell, from a newer GHSL release",
        provenance=_GHSL,
        extra=True,
    ),
]

# Neither pra-output file has a key: the paper's 797 rows for 199 cities and four dates repeat a city-year.
_PRICES = [
    TableSource(
        "pra_output_100",
        "pra-output-100.csv",
        "The 100 cities from 1950, with farmland prices and wages",
        provenance=_AUTHORS,
        columns=_PRICED_CITY_YEAR,
    ),
    TableSource(
        "pra_output_200",
        "pra-output-200.csv",
        "The 200 cities from 1975, with farmland prices and wages",
        provenance=_AUTHORS,
        columns=_PRICED_CITY_YEAR,
    ),
    TableSource(
        "checked_prices",
        "PRA_cleaned_20221201.xlsx",
        "Farmland prices around the 100 cities, as the authors checked them",
        provenance=_AUTHORS,
        columns={"codgeo": _CODE, **_YEAR, "price_corrected": pl.Float64},
        read={"sheet": "checking_PRA"},
    ),
    TableSource(
        "paris_prices",
        "pra-prices-specials.Rds",
        "Farmland prices of the farming regions around Paris",
        provenance=_AUTHORS,
        columns=_YEAR | _numbers("price"),
        read={"table": "Paris"},
    ),
    TableSource(
        "prices_1892",
        "table1-1892.csv",
        "Farmland prices by département in 1892",
        provenance=_FARM_STATISTICS,
        columns={"dep": _DEPARTEMENT, "francs_per_hectare": pl.Float64},
    ),
    TableSource(
        "wages",
        "panelEDP2019-avgsalary-au.csv",
        "Log mean net wage by urban area and year",
        provenance=_packaged("INSEE's Échantillon démographique permanent, aggregated by the authors"),
        columns={"AU2010": _URBAN_AREA, **_YEAR, "logmean_netsalaire": pl.Float64},
        key=("AU2010", "year"),
    ),
    TableSource(
        "urban_areas",
        "AU2010_au_01-01-2020.xlsx",
        "The urban area of each commune",
        provenance=_INSEE,
        columns={"CODGEO": _CODE, "AU2010": _URBAN_AREA},
        key=("CODGEO",),
        read={"sheet": "Composition_communale", "header": 6},
    ),
    TableSource(
        "crop_yields",
        "IV_yields.dta",
        "Yields and areas of five crops by département and year, with their 1960 shares",
        provenance=_YIELDS,
        columns={"dep": _DEPARTEMENT, **_YEAR}
        | _numbers(*(name for c in CROPS for name in (f"yield_{c}", f"area_{c}", f"s_area_{c}1960"))),
        read={"dates": False},
    ),
    TableSource(
        "farmland_use",
        "AgriLandUse.dta",
        "Farmland, wheat and cereal area by département in 2000",
        provenance=_YIELDS,
        columns={"dep": _DEPARTEMENT} | _numbers("sau2000", "ble2000", "cereales2000"),
    ),
]

_MAPS = [
    FileSource(
        "town_halls",
        "ign_metropole_adminexpress_chefs_lieux_z.shp",
        "The town hall of each commune",
        provenance=_packaged("IGN, Admin Express"),
    ),
    FileSource("commune_map", "communes-20150101-100m.shp", "Commune borders", provenance=_BORDERS),
    FileSource(
        "departement_map", "departements-20140306-100m.shp", "Département borders", provenance=_BORDERS
    ),
    TableSource(
        "commune_regions",
        "Referentiel_CommuneRA_PRA_2017.Rds",
        "The small farming region (PRA) of each commune",
        provenance=_FARM_STATISTICS,
        columns={"CODGEO": _CODE, "PRA_Code": _CODE},
    ),
    *(
        FileSource(f"scan_{year}", file, f"Scanned farmland prices of {year}", provenance=_FARM_STATISTICS)
        for year, file in {
            1950: "PRA-terres-1950-cleaned.csv",
            1975: "PRA-terres-1975-cleaned.csv",
            1990: "1990-labourables-cleaned.csv",
        }.items()
    ),
    TableSource(
        "prices_2000",
        "prix-labourables-2000.csv",
        "Prices of arable land by farming region in 2000",
        provenance=_FARM_STATISTICS,
        columns={"pra_code": _CODE, "price": pl.Float64},
    ),
    TableSource(
        "prices_2015",
        "cd2019-19_tableaux_VVT_mapping.xlsx",
        "Farmland prices in euros by price zone in 2015",
        provenance=_FARM_STATISTICS,
        columns={"PrixCode": Column(pl.String, aliases=("A",)), "euros": Column(pl.String, aliases=("E",))},
        read={"sheet": "2015", "cell_range": "A10:E", "header": False},
    ),
    TableSource(
        "price_zones",
        "Referentiel_CommuneRA_PRA_2017_mapping.xls*",
        "The 2015 price zone of each farming region",
        provenance=_AUTHORS,
        columns={"PRA_Code": Column(pl.String, ("D",), pad=5), "PrixCode": Column(pl.String, aliases=("G",))},
        read={"sheet": 2, "cell_range": "A1:G", "header": False},
    ),
]

SOURCES = [*_SERIES, *_CITIES, *_OWN, *_PRICES, *_MAPS]
