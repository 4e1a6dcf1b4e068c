"""The choices on the data side. None of them reaches the model, which reads the paper's own measurement."""

from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from econ_assets.graph import Options
from econ_assets.methods.filters import check_syntax

Cutoff = Literal[25, 30, 35, 50]
CUTOFFS: tuple[int, ...] = get_args(Cutoff)
PAPER_CUTOFF: Cutoff = 30


class MeasurementOptions(Options):
    built_up_cutoff: Cutoff = Field(PAPER_CUTOFF, description="Percent built up above which a cell is urban")
    own_cutoffs: tuple[Annotated[float, Field(ge=0, lt=100)], ...] = Field(
        (10, 30),
        min_length=1,
        max_length=20,
        description="Cut-offs, in percent, for your own cities or rasters",
    )
    regression_sample: str | None = Field(
        None, description="Filter on the city-years of the data regressions"
    )
    wheat_share_above: float = Field(0.2, ge=0, lt=1, description="Wheat sample: share of farmland in wheat")
    cereal_share_above: float = Field(
        0.3, ge=0, lt=1, description="Cereal sample: share of farmland in cereals"
    )

    gradient_cutoff: Cutoff = Field(
        50, description="Cut-off for density gradients; the authors' full run leaves the masks of 50 in place"
    )
    saint_etienne_polycentric: bool = Field(
        False, description="Count Saint-Étienne as polycentric; the authors' list misses it by an accent"
    )
    troyes_suburbs: bool = Field(
        False, description="Add the suburbs of Troyes in 1950; the authors seek them in the wrong département"
    )
    repair_commune_names: bool = Field(
        False,
        description="Find the 1950 communes whose names differ from the census by an accent or a renaming",
    )
    drop_area_without_yield: bool = Field(
        False, description="Leave crop area with no recorded yield out of the national yield"
    )
    cluster_model_errors: bool = Field(
        False, description="Cluster the errors of Table 2's model column, as the table's note says"
    )

    @field_validator("regression_sample")
    @classmethod
    def _is_a_filter(cls, expression: str | None) -> str | None:
        check_syntax(expression)
        return expression


CORRECTIONS: dict[str, object] = {
    "gradient_cutoff": PAPER_CUTOFF,
    "saint_etienne_polycentric": True,
    "troyes_suburbs": True,
    "repair_commune_names": True,
    "drop_area_without_yield": True,
    "cluster_model_errors": True,
}
