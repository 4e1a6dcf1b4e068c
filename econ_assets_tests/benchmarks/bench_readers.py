"""Reading tables beside pandas, and the memory of streaming a large Stata file."""

import struct
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from econ_assets.readers import read_table, scan_table
from econ_assets.readers.writing import write_table
from econ_assets_tests.benchmarks.harness import Result, best_seconds, in_fresh_process

ROWS = 1_000_000
STREAMED_BYTES = 2e9


def persons():
    rng = np.random.default_rng(0)
    return pl.DataFrame(
        {
            "id": np.arange(ROWS),
            "year": rng.integers(1990, 2020, ROWS),
            "district": pl.Series([f"São José {number}" for number in range(500)]).gather(
                rng.integers(0, 500, ROWS)
            ),
            **{f"x{number}": rng.normal(size=ROWS).round(4) for number in range(5)},
        }
    )


def against_pandas(frame, path, peer):
    write_table(frame, path)
    ours, theirs = best_seconds(lambda: read_table(path), 2), best_seconds(lambda: peer(path), 2)
    assert read_table(path).equals(frame)
    detail = f"{ours:.2f} s against {theirs:.2f} s; {ROWS:,} generated rows, {frame.width} columns"
    return Result(f"Reading {path.suffix}: speed over pandas", theirs / ours, "×", detail=detail)


def lengthen(path):
    """Repeat a Stata file's rows in place, mending its row count and its map of sections."""
    before, _, rest = path.read_bytes().partition(b"<data>")
    rows, closer, after = rest.rpartition(b"</data>")
    copies, head = int(STREAMED_BYTES / len(rows)) + 1, bytearray(before + b"<data>")
    struct.pack_into("<Q", head, head.index(b"<N>") + 3, ROWS * copies)
    at = head.index(b"<map>") + 5
    places = [
        place + len(rows) * (copies - 1) * (place > len(head))
        for place in struct.unpack_from("<14Q", head, at)
    ]
    struct.pack_into("<14Q", head, at, *places)
    with path.open("wb") as file:
        file.writelines([head, *[rows] * copies, closer, after])
    return copies


def sum_of_years(path):
    return sum(batch["year"].sum() for batch in scan_table(path))


def run():
    frame = persons()
    with tempfile.TemporaryDirectory() as folder:
        text, stata = Path(folder, "persons.csv"), Path(folder, "persons.dta")
        results = [against_pandas(frame, text, pd.read_csv), against_pandas(frame, stata, pd.read_stata)]
        copies = lengthen(stata)
        cost, size = in_fresh_process(sum_of_years, stata), stata.stat().st_size
    assert cost.value == copies * frame["year"].sum()
    detail = f"{cost.seconds:.0f} s; every column of {copies * ROWS:,} generated rows in {size / 1e9:.1f} GB"
    return [*results, Result("Streaming .dta: peak memory", cost.peak_gb, "GB", at_most=1, detail=detail)]
