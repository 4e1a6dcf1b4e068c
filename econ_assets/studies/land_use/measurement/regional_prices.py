"""Farmland prices of every small farming region (PRA), for the maps.

The tables of 1950, 1975 and 1990 are scans after character recognition: ragged rows, with headings among the
prices. A region's code is its département's two digits and three of its own.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import polars as pl

from econ_assets.errors import UserError
from econ_assets.readers import read_table
from econ_assets.studies.land_use.measurement.prices import FRANCS_PER_EURO

Rows = Iterable[list[str]]
Prices = Iterator[tuple[str, str]]

_MISREAD = str.maketrans("I!", "11", "*.- \u00a0\u202f")
_MOST_COMMON_PRICE = re.compile("DO[MOB]")  # "dominante", as scanned


def scanned_prices(path: Path, year: int) -> pl.DataFrame:
    """`PRA_Code` and `price` of arable land. A region that is listed twice takes the mean."""
    grid = read_table(path, header=False, cell_range="A1:D", text=list("ABCD")).fill_null("")
    rows = [[*row, "", "", ""] for row in grid.iter_rows()]
    prices = _by_region(_LAYOUTS[year](rows))
    if prices.is_empty():
        raise UserError(
            f"{path} has no row with a region's code and price. Restore it from the authors' package."
        )
    return prices


def prices_by_zone(zones: pl.DataFrame, euros: pl.DataFrame) -> pl.DataFrame:
    """The 2015 price, in francs, of the zone that each region lies in."""
    price = FRANCS_PER_EURO * pl.col("euros").cast(pl.Float64, strict=False)
    return mean_by_region(zones.join(euros, on="PrixCode").with_columns(price=price))


def mean_by_region(prices: pl.DataFrame) -> pl.DataFrame:
    known = prices.select("PRA_Code", "price").drop_nulls().sort("PRA_Code", "price")
    return known.group_by("PRA_Code", maintain_order=True).mean()


def _by_region(prices: Prices) -> pl.DataFrame:
    digits = [(code, price.translate(_MISREAD)) for code, price in prices]
    rows = [(code, float(price)) for code, price in digits if price.isdecimal()]
    return mean_by_region(pl.DataFrame(rows, {"PRA_Code": pl.String, "price": pl.Float64}, orient="row"))


def _of_1950(rows: Rows) -> Prices:
    for region, kind, price, *_ in rows:
        if (code := re.search(r"(\d\d)\s(\d{3})", region)) and _MOST_COMMON_PRICE.search(region + kind):
            yield code[1] + code[2], price


def _of_1975(rows: Rows) -> Prices:
    for region, _, _, price, *_ in rows:
        if code := re.search(r"(\d\d)-(\d{3})", region):
            yield code[1] + code[2], price


def _of_1990(rows: Rows) -> Prices:
    departement = None
    for region, _, price, *_ in rows:
        # One region of the Sarthe has lost its leading zero, and would pass for the heading of the Yonne.
        label = re.sub(r"^89 - VALLEE", "089", region)
        if heading := re.match(r"(\d\d) ", label):
            departement = heading[1]
        if departement and (code := re.search(r"\d{3}", label)):
            yield departement + code[0], price


_LAYOUTS: dict[int, Callable[[Rows], Prices]] = {1950: _of_1950, 1975: _of_1975, 1990: _of_1990}
