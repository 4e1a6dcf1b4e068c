"""The communes that made up each city in 1950, and their people at the census of 1954."""

from pathlib import Path

import polars as pl

CENSUS_YEAR = 1954
_WHOLE_DEPARTEMENT = "*"
_AUBE = "10"
_RENAMED = {"Tremblay-lès-Gonesse": "Tremblay-en-France"}


def commune_rules(troyes_suburbs: bool = False) -> pl.DataFrame:
    """`city`, `DEP`, `commune` and a `rule`: `sum` it, `exclude` it, or `add` it to the city's own count."""
    rules = pl.read_csv(Path(__file__).with_name("communes-1950.csv"), infer_schema=False)
    misplaced = pl.col("rule") == "never_applied"
    if not troyes_suburbs:
        return rules.filter(~misplaced)
    return rules.with_columns(
        DEP=pl.when(misplaced).then(pl.lit(_AUBE)).otherwise("DEP"),
        rule=pl.col("rule").replace("never_applied", "sum"),
    )


def cities_of_several_communes(rules: pl.DataFrame) -> pl.DataFrame:
    """Each city but Paris whose communes are listed in full, with their names."""
    listed = rules.filter(pl.col("rule") == "sum", pl.col("city") != "Paris")
    return listed.group_by("city", maintain_order=True).agg(pl.col("DEP").first(), communes="commune")


def members_1950(
    cities: pl.DataFrame, census: pl.DataFrame, rules: pl.DataFrame, repair_names: bool = False
) -> pl.DataFrame:
    """A row per city (`CODGEO`, `city`) and member `commune`, with its `DEP` and `population`.

    A listed name that the census lacks keeps its row, with a null population.
    """
    counts = census.filter(year=CENSUS_YEAR).select(
        "DEP", "population", code="CODGEO", commune="LIBGEO", name=_name("LIBGEO", repair_names)
    )
    named = cities.select("CODGEO", city="LIBGEO")
    listed = named.join(rules, on="city").with_columns(name=_name("commune", repair_names))
    whole = pl.col("commune") == _WHOLE_DEPARTEMENT
    by_name = listed.filter(~whole).rename({"commune": "listed_as"})
    own = named.join(listed.filter(rule="sum"), on="CODGEO", how="anti").with_columns(rule=pl.lit("sum"))
    found = pl.concat(
        [
            own.with_columns(code="CODGEO", listed_as="city").join(counts, on="code", how="left"),
            listed.filter(whole).drop("commune", "name").join(counts, on="DEP"),
            by_name.drop_nulls("DEP").join(counts, on=["DEP", "name"], how="left"),
            by_name.filter(pl.col("DEP").is_null()).drop("DEP").join(counts, on="name", how="left"),
        ],
        how="diagonal",
    )
    return (
        found.filter(pl.col("rule") != "exclude")
        .join(found.filter(rule="exclude"), on=["CODGEO", "code"], how="anti")
        .select("CODGEO", "city", pl.coalesce("commune", "listed_as"), "DEP", "code", "population")
        .sort("CODGEO", "DEP", "code", "commune", nulls_last=True)
    )


def people_1950(members: pl.DataFrame) -> pl.DataFrame:
    """Each city's total; null if the census has none of its communes."""
    people = pl.col("population")
    return members.group_by("CODGEO", maintain_order=True).agg(pl.when(people.count() > 0).then(people.sum()))


def _name(column: str, repair: bool) -> pl.Expr:
    name = pl.col(column).str.normalize("NFC")
    if not repair:
        return name
    return name.replace(_RENAMED).str.normalize("NFD").str.replace_all(r"\p{M}", "").str.to_lowercase()
