"""The demo's countries. Names and codes are real, so that the paper's regions apply; all else is made up."""

from typing import NamedTuple

# UN sub-region code: its region and name.
SUBREGION_NAMES = {
    5: ("Americas", "South America"),
    11: ("Africa", "Western Africa"),
    13: ("Americas", "Central America"),
    14: ("Africa", "Eastern Africa"),
    15: ("Africa", "Northern Africa"),
    17: ("Africa", "Middle Africa"),
    18: ("Africa", "Southern Africa"),
    21: ("Americas", "Northern America"),
    30: ("Asia", "Eastern Asia"),
    34: ("Asia", "Southern Asia"),
    35: ("Asia", "South-Eastern Asia"),
    39: ("Europe", "Southern Europe"),
    53: ("Oceania", "Australia and New Zealand"),
    145: ("Asia", "Western Asia"),
    151: ("Europe", "Eastern Europe"),
    154: ("Europe", "Northern Europe"),
    155: ("Europe", "Western Europe"),
}


class Country(NamedTuple):
    """`climates` are those of its provinces from north to south, in equal shares."""

    iso: str
    name: str
    code: int
    subregion: int
    longitude: float
    latitude: float
    provinces: int
    climates: tuple[str, ...]


_TEMPERATE, _TROPICAL = ("temperate",), ("tropical",)
_ALL = ("temperate", "mixed", "tropical")

# Each takes the free provinces nearest to its place, in this order.
COUNTRIES = (
    Country("KOR", "South Korea", 410, 30, 132, 42, 10, _TEMPERATE),
    Country("JPN", "Japan", 392, 30, 162, 36, 10, _TEMPERATE),
    Country("ESP", "Spain", 724, 39, -8, 40, 5, _TEMPERATE),
    Country("FRA", "France", 250, 155, 0, 52, 6, _TEMPERATE),
    Country("SWE", "Sweden", 752, 154, 12, 64, 6, _TEMPERATE),
    Country("GRC", "Greece", 300, 39, 18, 40, 5, _TEMPERATE),
    Country("POL", "Poland", 616, 151, 22, 53, 5, _TEMPERATE),
    Country("TUR", "Turkey", 792, 145, 38, 40, 6, _TEMPERATE),
    Country("IRN", "Iran", 364, 34, 56, 34, 6, ("temperate", "mixed")),
    Country("MAR", "Morocco", 504, 15, -6, 22, 5, _TEMPERATE),
    Country("EGY", "Egypt", 818, 15, 22, 22, 6, ("temperate", "mixed")),
    Country("GHA", "Ghana", 288, 11, -2, 8, 6, _TROPICAL),
    Country("CMR", "Cameroon", 120, 17, 16, 4, 6, _TROPICAL),
    Country("ETH", "Ethiopia", 231, 14, 36, 9, 6, _ALL),
    Country("TZA", "Tanzania", 834, 14, 32, -9, 7, _TROPICAL),
    Country("ZAF", "South Africa", 710, 18, 24, -28, 11, ("mixed", "temperate", "temperate")),
    Country("IND", "India", 356, 34, 76, 18, 12, (*_ALL, "tropical")),
    Country("THA", "Thailand", 764, 35, 100, 8, 6, _TROPICAL),
    Country("IDN", "Indonesia", 360, 35, 116, -6, 7, _TROPICAL),
    Country("PHL", "Philippines", 608, 35, 140, 10, 5, _TROPICAL),
    Country("CHN", "China", 156, 30, 102, 35, 22, _ALL),
    Country("RUS", "Russia", 643, 151, 66, 58, 18, _TEMPERATE),
    Country("AUS", "Australia", 36, 53, 140, -28, 6, ("mixed", "temperate")),
    Country("MEX", "Mexico", 484, 13, -96, 22, 7, _ALL),
    Country("COL", "Colombia", 170, 5, -78, 7, 6, _TROPICAL),
    Country("PER", "Peru", 604, 5, -76, -10, 6, ("tropical", "temperate")),
    Country("BRA", "Brazil", 76, 5, -54, -8, 14, _TROPICAL),
    Country("ARG", "Argentina", 32, 5, -64, -32, 8, _TEMPERATE),
    Country("USA", "United States", 840, 21, -96, 44, 18, _TEMPERATE),
)

# Köppen-Geiger codes, which a climate's provinces take in turn.
CLIMATE_CODES = {
    "temperate": (32, 42, 34, 43, 26, 31, 35, 21, 50, 33),
    "mixed": (31, 22, 37, 27),
    "tropical": (11, 14, 12, 27, 14, 12, 22, 13),
}
