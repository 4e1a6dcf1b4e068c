"""How large a demo world is, and how finely it is drawn."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Size:
    """The default is a miniature of the globe with coarse cells. Its districts are as large as real ones."""

    scale: float = 1 / 3
    bounds: tuple[int, int, int, int] = (-45, -20, 65, 30)  # west, south, east, north
    cells_per_degree: int = 6
    fine_parts: int = 3
    provinces_times: int = 1
    vertices_per_side: int = 4  # A power of two, so that neighbours have the very same vertices.
    other_crops: int = 0
    other_harvests: int = 0
    constraint_layers: int = 2
    calorie_variants: tuple[tuple[str, str], ...] = (
        ("rain_fed", "lo"),
        ("rain_fed", "hi"),
        ("irrigated", "lo"),
    )
    with_grump: bool = True
    with_census: bool = True
    seed: int = 7  # Compact samples often have a negative Conley variance; with this seed only one has.
