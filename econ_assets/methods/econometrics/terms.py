"""Turns one part of a formula into named columns of numbers.

Numeric columns and their products are read directly, which takes microseconds. All else goes to formulaic,
as it does in pyfixest, so terms have the same names.
"""

import re
from collections.abc import Callable
from functools import cache, reduce
from importlib import resources
from runpy import run_path

import numpy as np

from econ_assets.errors import UserError
from econ_assets.methods.econometrics.columns import Columns
from econ_assets.methods.econometrics.formula import split, unquoted

INTERCEPT = "Intercept"
MOST_DUMMIES = 2_000

_NAME = re.compile(r"""`([^`]+)`|Q\(["'](.+?)["']\)|"[^"]*"|'[^']*'|([^\W\d][\w.]*+)(?!\s*(?:\(|=[^=]))""")
_CATEGORICAL = re.compile(r"(?<![\w.])[Ci]\(\s*(`[^`]+`|[\w.]+)\s*[,)]")
_POWER = re.compile(r"(`[^`]+`|[\w.]+(?:\([^()]*\))?)\s*(?:\^|\*\*)\s*(\d+)")
_STATA_OPERATOR = re.compile(r"(?:ib?\d*|[cLFD]\d*)\.\w+|[\w.]+(?:##?[\w.]+)+")
_UNDEFINED = re.compile(r"`([^`]+)` is not present|name '(\w+)' is not defined")


class Terms:
    """A sum of terms, such as `x + log(z) + i(year, x, ref=2003)`."""

    def __init__(self, text: str, columns: Columns) -> None:
        self._text, self._columns = text, columns
        pieces = split(re.sub(r"(^|\s)-\s*1\s*(?=\+|$)", r"+ 0", text).removeprefix("+"), "+")
        for piece in pieces:
            if power := _POWER.fullmatch(piece):
                raise UserError(
                    f"In a formula, {piece} means just {power[1]}. Write I({power[1]}**{power[2]})."
                )
            if piece == ".":
                raise UserError("A formula cannot use '.' for all other columns. List the regressors.")
            if piece not in columns.names and _STATA_OPERATOR.fullmatch(piece):
                raise UserError(
                    f"{piece} is Stata's notation. Write C(t) for i.t and a:b for a#b, "
                    "and make lags as columns first."
                )
        switches = [piece for piece in pieces if piece in ("0", "1")]
        self._has_intercept = switches[-1:] != ["0"]
        self._products = _numeric_products([piece for piece in pieces if piece not in switches], columns)
        if self._products is None:
            named = [next(filter(None, groups), "") for groups in _NAME.findall(text)]
            named = [name if name in columns.names else name.partition(".")[0] for name in named]
        else:
            named = [name for product in self._products for name in product]
        self.variables = [name for name in dict.fromkeys(named) if name in columns.names]
        if INTERCEPT in self.variables:
            raise UserError(
                f"{INTERCEPT!r} is the name of the constant. Leave that column out, or rename it."
            )

    def evaluate(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Each term on the given rows, the intercept first unless the text removes it."""
        with np.errstate(all="ignore"):  # the caller counts the rows that are not finite
            if self._products is None:
                return self._by_formulaic(rows)
            values = {INTERCEPT: np.ones(len(rows))} if self._has_intercept else {}
            for product in self._products:
                values[":".join(product)] = reduce(
                    np.multiply, [self._columns.numbers(n)[rows] for n in product]
                )
            return values

    def _by_formulaic(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        import formulaic

        frame = self._columns.to_pandas(self.variables, rows)
        factors = {unquoted(name) for name in _CATEGORICAL.findall(self._text)}
        for name in self.variables:
            if name not in factors and (dtype := self._columns.series(name).dtype).is_temporal():
                raise UserError(f"Column {name!r} holds {dtype}. Convert it to a number, or write C({name}).")
            is_factor = name in factors or not self._columns.is_numeric(name)
            if is_factor and (levels := frame[name].nunique()) > MOST_DUMMIES:
                raise UserError(
                    f"{name!r} would make {levels:,} dummies, and the limit is {MOST_DUMMIES:,}. Absorb it "
                    f"('y ~ x | {name}'), or convert it if it holds numbers as text."
                )
        context = {"i": _interaction()} if "i(" in self._text else {}
        try:
            matrix = formulaic.model_matrix(self._text, frame, context=context, na_action="ignore")
            return {str(name): matrix[name].to_numpy(dtype=float) for name in matrix.columns}
        except (formulaic.errors.FormulaicError, SyntaxError, ValueError, TypeError) as error:
            if undefined := _UNDEFINED.search(str(error)):
                name = undefined[1] or undefined[2]
                if f"{name}(" in self._text:
                    raise UserError(
                        f"Formulas have no function {name}(). Try log, I, C, i, np.sqrt."
                    ) from None
                raise self._columns.unknown(name) from None
            raise UserError(
                f"Cannot evaluate {self._text!r}: {str(error).splitlines()[0]} "
                "(A column name with spaces or signs goes between backticks: `birth rate`.)"
            ) from None


def _numeric_products(pieces: list[str], columns: Columns) -> list[list[str]] | None:
    """The factors of each term in formulaic's order, or None if a term is more than a numeric product."""
    products: dict[frozenset[str], list[str]] = {}
    for piece in pieces:
        names = [piece] if piece in columns.names else [unquoted(name) for name in split(piece, ":")]
        for name in names:
            if name.isidentifier() and name not in columns.names:
                raise columns.unknown(name)
        if not all(name in columns.names and columns.is_numeric(name) for name in names):
            return None
        products.setdefault(frozenset(names), list(dict.fromkeys(names)))
    return sorted(products.values(), key=len)


@cache
def _interaction() -> Callable[..., object]:
    """pyfixest's `i()`. Its file stands alone, whereas importing its package takes seconds."""
    source = resources.files("pyfixest") / "estimation" / "formula" / "factor_interaction.py"
    return run_path(str(source))["factor_interaction"]
