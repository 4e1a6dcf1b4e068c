"""The paper's regions of the world, built on the UN's sub-region codes."""

from collections.abc import Mapping

import polars as pl

_ASIAN_RUSSIA = 999
REGIONS = {
    1: ("Europe", (154, 155, 151, 39)),
    2: ("South and East Asia", (34, 35, 30, _ASIAN_RUSSIA)),
    3: ("Sub-Saharan Africa", (11, 14, 17, 18)),
    4: ("North Africa and West Asia", (15, 143, 145)),
    5: ("South and Central America", (5, 13, 29)),
    6: ("North America", (21,)),
}
SUBREGIONS = {
    1: ("Northwest Europe", (154, 155)),
    2: ("Eastern Europe", (151,)),
    3: ("Southern Europe", (39,)),
    4: ("South and Southeast Asia", (35,)),
    5: ("Central and West Asia", (34, 143, 145, _ASIAN_RUSSIA)),
    6: ("Temperate Americas", (21,)),
    7: ("Tropical Americas", (5, 13, 29)),
    8: ("Tropical Africa", (11, 14, 17)),
    9: ("Southern Africa", (18,)),
    10: ("North Africa", (15,)),
}
# The authors match names. Codes select the same countries, and survive later spellings such as "México".
_OWN_SUBREGION = {"IND": 4, "BGD": 4, "LKA": 4, "ARG": 6, "CHL": 6, "URY": 6}
IPUMS_COUNTRIES = (
    *("ARG", "AUT", "BOL", "BRA", "BFA", "KHM", "CMR", "CHL", "COL", "CRI", "ECU", "EGY", "SLV"),
    *("FJI", "GHA", "GRC", "HTI", "IND", "IRN", "IRQ", "JOR", "KGZ", "MWI", "MEX", "MAR", "MOZ"),
    *("PAN", "PER", "SLE", "ZAF", "SSD", "ESP", "SDN", "TZA", "TUR", "UGA", "USA", "VEN", "ZMB"),
)
NORTH_CHINA = (
    *("Hebei", "Heilongjiang", "Jilin", "Liaoning", "Nei Mongol", "Ningxia Hui"),
    *("Shaanxi", "Shandong", "Shanxi", "Sichuan", "Tianjin", "Yunnan"),
)
SOUTH_CHINA = (
    *("Anhui", "Chongqing", "Fujian", "Guangdong", "Guangxi", "Guizhou", "Hainan"),
    *("Henan", "Hubei", "Hunan", "Jiangsu", "Jiangxi", "Zhejiang"),
)
# In the numbering of GADM 2.8.
RUSSIA_ID = 188
ASIAN_PROVINCES = (
    *(2, 3, 9, 11, 12, 16, 18, 24, 27, 28, 29, 30, 35, 36),
    *(40, 50, 51, 56, 60, 61, 66, 69, 71, 73, 80, 82, 83),
)
_URALS_LONGITUDE = 60


def key_of(label: str) -> str:
    """The name under which a region's numbers are published: south_southeast_asia."""
    return label.lower().replace(" and ", " ").replace(" ", "_")


def with_regions(units: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """Adds `subregion_code`, `jv_region`, `jv_subregion`, `china` and `ipums_flag`, and splits Russia."""
    # Later editions of the UN's list moved the finer codes of Africa and Latin America to a new column.
    finest = [name for name in ("intermediate-region-code", "sub-region-code") if name in countries.columns]
    known = [code for _, codes in REGIONS.values() for code in codes]
    code = pl.coalesce(*(pl.when(pl.col(name).is_in(known)).then(name) for name in finest), "sub-region-code")
    units = units.join(
        countries.select(iso="alpha-3", subregion_code=code), "iso", "left", maintain_order="left"
    )
    if "id_1" in units.columns:
        units = _with_russia_split(units)
    province = pl.col("name_1") if "name_1" in units.columns else pl.lit(None, pl.String)
    halves = dict.fromkeys(NORTH_CHINA, "north") | dict.fromkeys(SOUTH_CHINA, "south")
    return units.with_columns(
        jv_region=_group_of(REGIONS),
        jv_subregion=pl.col("iso").replace_strict(_OWN_SUBREGION, default=_group_of(SUBREGIONS)),
        china=pl.when(iso="CHN").then(province.replace_strict(halves, default=None)),
        ipums_flag=pl.col("iso").is_in(IPUMS_COUNTRIES).fill_null(False).cast(pl.Int64),
    )


def _group_of(groups: Mapping[int, tuple[str, tuple[int, ...]]]) -> pl.Expr:
    numbers = {code: number for number, (_, codes) in groups.items() for code in codes}
    return pl.col("subregion_code").replace_strict(numbers, default=None, return_dtype=pl.Int64)


def _with_russia_split(units: pl.DataFrame) -> pl.DataFrame:
    """By the authors' list where the ids are those of GADM 2.8, and otherwise at the Urals."""
    is_russia = pl.col("iso") == "RUS"
    if (
        units.filter(is_russia)["id_0"].unique().to_list() == [RUSSIA_ID]
        and units.schema["id_1"].is_integer()
    ):
        is_asian = pl.col("id_1").is_in(ASIAN_PROVINCES)
    else:
        is_asian = (pl.col("x_cent") % 360).median().over("id_0", "id_1") > _URALS_LONGITUDE
    half = pl.when(is_asian).then(pl.lit("Russia (Asia)")).otherwise(pl.lit("Russia (Europe)"))
    return units.with_columns(
        name_0=pl.when(is_russia).then(half).otherwise("name_0"),
        subregion_code=pl.when(is_russia & is_asian).then(_ASIAN_RUSSIA).otherwise("subregion_code"),
    )
