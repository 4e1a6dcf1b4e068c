"""The model's inputs, followed by those that the measurements need."""

from dataclasses import replace

import polars as pl

from econ_assets.graph import Column, Download, FileSource, Provenance, TableSource
from econ_assets.studies.land_use.measurement.sources import SOURCES as MEASUREMENT_SOURCES

_PACKAGE_FILES = (
    "https://raw.githubusercontent.com/floswald/LandUse-REStud/5b7f48c533dff10d5658e842820332c5c3228542"
    "/code/LandUse.jl"
)
_DEVELOPMENT_FILES = (
    "https://raw.githubusercontent.com/DynamicProgramming-StructuralEstimation/LandUse.jl"
    "/1f8f68af4370ac58c302a47564731c6c8d94e206"
)
_FETCHED = Provenance(
    "Nicolas Coeurdacier, Florian Oswald and Marc Teignier, replication code, floswald/LandUse-REStud",
    "CC BY 4.0",
    "Run `econ-assets fetch land_use`.",
    redistributable=True,
)
_DEVELOPMENT = replace(_FETCHED, citation="Florian Oswald, LandUse.jl, a copy of 2021", licence="MIT")
_PACKAGE = Provenance(
    "Coeurdacier, Oswald and Teignier (2025), replication package",
    "As stated in the package",
    "Download Zenodo record 15814459 and copy its data folder.",
)
_OWN = Provenance(
    "Your own file", "Yours", "Write it yourself; see docs/studies/land_use.md.", redistributable=True
)

_CODE = Column(pl.String, pad=5)
_DRAWN_SERIES = (
    "P_rural_Sauvy", "P_rural_Toutain", "Comm_speed_Paris", "HousingLand_inc", "AgriLand_inc",
)  # fmt: skip

SOURCES = [
    FileSource(
        "params",
        "params.json",
        "The model's parameters, unrounded",
        provenance=_FETCHED,
        download=Download(
            f"{_PACKAGE_FILES}/src/params.json",
            "b7849af1d566c843929b13d20451940085102e8b4133ec32f67ba751906d0913",
        ),
    ),
    TableSource(
        "data_moments",
        "data-moments.csv",
        "Yearly productivities, farm employment, prices, commuting speed and land values",
        provenance=_FETCHED,
        columns={"year": pl.Int64}
        | dict.fromkeys(("theta_rural", "theta_urban", "Employment_rural"), pl.Float64)
        | dict.fromkeys(("stheta_rural", "stheta_urban", *_DRAWN_SERIES), Column(pl.Float64, optional=True)),
        other_columns="keep",
        key=("year",),
        download=Download(
            f"{_PACKAGE_FILES}/in/tables/data-moments.csv",
            "c6562906cd33a68dd4c85fb019f1c20845fe7a5f3f9b622fa79f4e1e7b455ffd",
        ),
    ),
    TableSource(
        "population",
        "population.csv",
        "The population of France in millions, projected to 2350",
        provenance=_FETCHED,
        columns={"year": pl.Int64, "population": pl.Float64},
        key=("year",),
        download=Download(
            f"{_PACKAGE_FILES}/in/tables/population.csv",
            "07ce4348a89d34960b28a112985511d2accca263cd68ab8cbf90d8bfc36f37ca",
        ),
    ),
    TableSource(
        "france_final",
        "france_final.csv",
        "Population and area (km²) of 100 cities at six dates, in a vintage of 2021",
        provenance=_DEVELOPMENT,
        columns={
            "CODGEO": _CODE,
            "LIBGEO": pl.String,
            "rank": pl.Int64,
            "REG": pl.String,
            "DEP": Column(pl.String, pad=2),
            "year": pl.Int64,
            "pop": pl.Float64,
            "area": pl.Float64,
        },
        key=("CODGEO", "year"),
        download=Download(
            f"{_DEVELOPMENT_FILES}/in/tables/france_final.csv",
            "5a7f68201fd8c05d3955beb764fd79a076e6696e502102b7ee9ce6d3a434eac2",
        ),
    ),
    *(
        TableSource(
            name, file, what, provenance=_PACKAGE, columns={"CODGEO": _CODE}, key=("CODGEO",), extra=True
        )
        for name, file, what in [
            ("citylist_baseline", "citylist-baseline.csv", "The model's cities; by default the paper's list"),
            ("citylist_sample2", "citylist-sample2.csv", "The second sample; by default the paper's list"),
        ]
    ),
    TableSource(
        "moments",
        "moments.csv",
        "Targets of the estimation, to replace any of the paper's",
        provenance=_OWN,
        columns={"moment": pl.String, "value": pl.Float64},
        key=("moment",),
        extra=True,
    ),
    *MEASUREMENT_SOURCES,
]
