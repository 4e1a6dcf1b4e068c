"""Levels, ratios and indices of any frame with a row per `year`."""

import polars as pl


def level(series: pl.DataFrame, name: str, year: int) -> float:
    """The value of a yearly series at one date."""
    return series[name][series["year"].index_of(year)]  # type: ignore[index]


def ratio(series: pl.DataFrame, name: str, year: int, base: int) -> float:
    """A yearly series at one date over its value at another."""
    return level(series, name, year) / level(series, name, base)


def rebased(value: pl.Expr, year: int) -> pl.Expr:
    """`value` over what it is in `year`."""
    return value / in_year(value, year)


def in_year(value: pl.Expr, year: int) -> pl.Expr:
    """What `value` is in `year`."""
    return value.filter(pl.col("year") == year).first()
