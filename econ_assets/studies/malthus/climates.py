"""Köppen-Geiger classes and the paper's groups of them. A class has three letters: main, rain and heat."""

import polars as pl

_NAMES_FROM = {
    11: "Afz Amz Asz Awz",
    21: "BDk BDh",  # D is desert
    26: "BPk BPh",  # P is steppe
    31: "Cfa Cfb Cfc Csa Csb Csc Cwa Cwb Cwc",
    41: "Dfa Dfb Dfc Dfd Dsa Dsb Dsc",
    49: "Dwa Dwb Dwc Dwd",
    61: "EzF EzT",
}
CLASSES = {
    code: name for first, names in _NAMES_FROM.items() for code, name in enumerate(names.split(), first)
}
# The authors' map lacks this class, so it counts in the total and in no group.
UNNAMED_CLASS = {48: "48"}

# The panels of Table 3: each group's name and letter.
GROUPS = (
    {"equatorial": "A", "arid": "B", "temperate": "C", "snow": "D"},
    {"fully_humid": "f", "dry_summer": "s", "dry_winter": "w", "monsoon": "m", "desert": "D", "steppe": "P"},
    {"hot_summer": "a", "warm_summer": "b", "cool_summer": "c", "hot_arid": "h", "cold_arid": "k"},
)


def group_counts() -> list[pl.Expr]:
    """`kgtotal`, and the cells of each group as `kg_<group>`."""
    groups = [
        pl.sum_horizontal(
            f"kgfreq{name}".lower() for name in CLASSES.values() if name[place] == letter
        ).alias(f"kg_{group}")
        for place, panel in enumerate(GROUPS)
        for group, letter in panel.items()
    ]
    return [pl.sum_horizontal(pl.col("^kgfreq.*$")).alias("kgtotal"), *groups]
