"""How far our tables lie from the ones that the authors ship."""

from collections.abc import Sequence

import polars as pl

# The authors store 32-bit floats, and print them with seven digits.
TOLERANCE = 1e-4


def largest_gap(
    ours: pl.DataFrame, theirs: pl.DataFrame, key: Sequence[str], columns: Sequence[str]
) -> tuple[float, str]:
    """The largest relative gap to a value of `theirs`, infinite if we lack it, and where it is."""

    def long(frame: pl.DataFrame) -> pl.DataFrame:
        values = frame.select(*key, pl.col(columns).cast(pl.Float64)).unpivot(index=key)
        values = values.fill_nan(None).drop_nulls()
        return values.group_by(*key, "variable").mean()

    gap = (pl.col("value_right") - pl.col("value")).abs() / pl.col("value").abs().clip(1e-12)
    gaps = (
        long(theirs)
        .join(long(ours), on=[*key, "variable"], how="left")
        .with_columns(gap=gap.fill_nan(None).fill_null(float("inf")))
    )
    if gaps.is_empty():
        return float("inf"), "no value to compare"
    worst = gaps.sort(-pl.col("gap"), *key, "variable").row(0, named=True)
    return worst["gap"], ", ".join([worst["variable"], *(f"{name} {worst[name]}" for name in key)])
