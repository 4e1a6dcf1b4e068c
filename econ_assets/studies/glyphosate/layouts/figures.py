"""The paper's figures, maps of exposure, and a diagram of one basin."""

from collections.abc import Sequence

import polars as pl

from econ_assets.exhibits import (
    Arrows,
    Axis,
    Choropleth,
    Figure,
    Intervals,
    Labels,
    Line,
    Panel,
    Points,
    Rule,
    tidy,
)
from econ_assets.studies.glyphosate.imputation import GAPS_FROM_HERBICIDES, NATIONAL_TONNES
from econ_assets.studies.glyphosate.layouts.tables import method_note
from econ_assets.studies.glyphosate.scenarios import GlyphosateOptions
from econ_assets.studies.glyphosate.specifications import EVENT_STUDIES
from econ_assets.studies.glyphosate.variables import LABELS, LEGAL_FROM

SEASONS = ("IMR_highexp", "IMR_lowexp")
_Z = 1.96
_LEGAL = Rule(x=LEGAL_FROM)
_MAPPED = {
    "potentialAMC": "(a) Potential in the AMC",
    "glyph_soy_AMC": "(b) Glyphosate in the AMC, t/km²",
    "potentialUpstream": "(c) Potential upstream",
    "glyph_soy_upstream": "(d) Glyphosate upstream, t/km²",
}
# Where the diagram draws each position, and the position that it empties into (0 is the mouth).
_PLACES = {
    0: (0, 0),
    1: (0, 1),
    2: (-1, 1.8),
    3: (0, 2),
    4: (1, 2.8),
    5: (0, 3),
    6: (-1, 3.8),
    7: (0, 4),
    8: (1, 4.8),
    9: (0, 5),
}
_NEXT_DOWN = {1: 0, 2: 1, 3: 1, 4: 3, 5: 3, 6: 5, 7: 5, 8: 7, 9: 7}


def soy_per_worker(series: pl.DataFrame) -> Figure:
    rows = series.drop_nulls().sort("year")
    solid = rows.filter(pl.col("year").is_between(2001, 2009))
    ends = [rows.filter(pl.col("year") <= 2001), rows.filter(pl.col("year") >= 2009)]
    marks = [
        Line(*solid[["year", "soyperworker"]]),
        *(Line(*end[["year", "soyperworker"]], dash="dashed") for end in ends),
    ]
    return Figure(
        "Figure 1a. Soy area per worker in Brazil",
        [Panel([*marks, _LEGAL], x=Axis("Year", format=".0f"), y="Soy area per worker")],
        tidy(rows, row="year"),
        notes=f"The line is dashed outside 2001–2009. Modified soy is legal from the harvest of {LEGAL_FROM}.",
    )


def national_use() -> Figure:
    years = list(NATIONAL_TONNES)
    groups = {
        "Reported": [y for y in years if y not in GAPS_FROM_HERBICIDES],
        "Interpolated": list(GAPS_FROM_HERBICIDES),
    }
    points = [
        Points(
            at, [NATIONAL_TONNES[year] for year in at], label, color="blue", hollow=label == "Interpolated"
        )
        for label, at in groups.items()
    ]
    line = Line(years, list(NATIONAL_TONNES.values()))
    return Figure(
        "Figure 1b. Glyphosate use in Brazil",
        [
            Panel(
                [line, *points, _LEGAL],
                x=Axis("Year", format=".0f"),
                y=Axis("Tonnes of active ingredient", limits=(0, None)),
            )
        ],
        tidy({(str(year), "tonnes"): t for year, t in NATIONAL_TONNES.items()}, given="An input, from IBAMA"),
        notes=f"IBAMA's series, as the authors give it. Modified soy is legal from the harvest of {LEGAL_FROM}.",
    )


def event_study(
    title: str, panels: Sequence[Sequence[str]], estimates: pl.DataFrame, options: GlyphosateOptions
) -> Figure:
    """A panel for each group of outcomes. Those of one panel are set a little apart."""
    small = len(panels) > 1
    years = list(range(options.first_year, options.last_year + 1))
    ticks = [years[0], years[-1]] if small else years
    drawn = []
    for outcomes in panels:
        marks = [
            _yearly_intervals(
                estimates, name, 0.2 * (place - (len(outcomes) - 1) / 2), labelled=len(outcomes) > 1
            )
            for place, name in enumerate(outcomes)
        ]
        x = Axis("" if small else "Year", ticks=ticks, format=".0f")
        heading, y = (LABELS[outcomes[0]], "") if small else ("", "Deaths per 1,000 births")
        drawn.append(Panel([Rule(y=0), _LEGAL, *marks], heading, x=x, y=y))
    return Figure(
        title,
        drawn,
        tidy(
            estimates.filter(pl.col("column").is_in([name for names in panels for name in names])).drop(
                "exhibit"
            )
        ),
        notes=f"Coefficients on each year times the gain in potential upstream, relative to {LEGAL_FROM - 1}, given "
        f"potential in the AMC. Bars are {_Z} standard errors, and the vertical line marks {LEGAL_FROM}. "
        f"{method_note(EVENT_STUDIES, options)}",
        columns=4 if small else 1,
        height=0.85 if small else None,
    )


def exposure_maps(sample: pl.DataFrame, amcs: pl.DataFrame) -> Figure:
    after = pl.col("year") >= LEGAL_FROM
    rises = sample.group_by("AMC").agg(
        pl.col(n).filter(after).mean() - pl.col(n).filter(~after).mean() for n in _MAPPED
    )
    rows = rises.join(amcs, on="AMC").sort("AMC")
    return Figure(
        f"The rise in exposure from {LEGAL_FROM}",
        [
            Panel([Choropleth(rows["geometry"], rows[name], "Rise", bins=5)], title)
            for name, title in _MAPPED.items()
        ],
        notes=f"Not in the paper. Each AMC's mean from {LEGAL_FROM} less its mean before, in quintiles. "
        f"{rows.height:,} of the sample's {rises.height:,} AMCs have a polygon.",
        columns=2,
    )


def basin_diagram() -> Figure:
    from econ_assets.methods.spatial.drainage import Drainage

    positions = list(_NEXT_DOWN)
    authors, true = Drainage.by_position(positions), Drainage.by_links(positions, list(_NEXT_DOWN.values()))
    cases = {
        "(a) Stretch 5, either rule": (true, 5),
        "(b) Tributary 4, authors' rule": (authors, 4),
        "(c) Tributary 4, true drainage": (true, 4),
    }
    panels = []
    for title, (drainage, receiver) in cases.items():
        upstream = drainage.pairs().filter(basin=receiver)["upstream"].to_list()
        others = [position for position in positions if position not in (receiver, *upstream)]
        marks: list[Arrows | Points | Labels] = [
            Arrows(*_places(positions), *_places(list(_NEXT_DOWN.values())), color="sky"),
            Points(*_places([receiver]), "Receives", color="red", size=9),
            Points(*_places(upstream), "Counted as upstream", color="blue", size=9),
            Points(*_places(others), "Not counted", color="grey", size=9, hollow=True),
            Labels(*_places(positions), [f" {position}" for position in positions], side="right"),
        ]
        panels.append(Panel(marks, title, x=Axis(limits=(-1.6, 1.6)), axes=False))
    return Figure(
        "One basin and its nine positions",
        panels,
        notes="Not in the paper. Odd positions are stretches of the main stem, and even ones its tributaries. The "
        f"authors count every higher position as upstream: {authors.flows.nnz} pairs, of which {true.flows.nnz} drain.",
        columns=3,
    )


def _places(positions: Sequence[int]) -> tuple[list[float], list[float]]:
    return [_PLACES[position][0] for position in positions], [_PLACES[position][1] for position in positions]


def _yearly_intervals(estimates: pl.DataFrame, outcome: str, shift: float, labelled: bool) -> Intervals:
    numbers = dict(estimates.filter(column=outcome).select("row", "value").iter_rows())
    points = {LEGAL_FROM - 1: (0.0, 0.0)} | {
        year: (numbers[f"{term}:coef"], numbers[f"{term}:se"])
        for year in NATIONAL_TONNES
        if f"{(term := f'dpotentialUpstream_{year}')}:coef" in numbers
    }
    rows = pl.DataFrame(
        [(year, *point) for year, point in sorted(points.items())], ["year", "b", "se"], orient="row"
    )
    low, high = rows["b"] - _Z * rows["se"], rows["b"] + _Z * rows["se"]
    return Intervals(rows["year"] + shift, rows["b"], low, high, LABELS[outcome] if labelled else "")
