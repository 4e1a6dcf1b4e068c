import numpy as np
import polars as pl
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

from econ_assets.errors import UserError
from econ_assets.methods.spatial.urban_extent import (
    Crop,
    crop_cities,
    crops_from_frame,
    crops_to_frame,
    measure_cities,
    urban_mask,
)

MOLLWEIDE = CRS("ESRI:54009").to_wkt()
WEST, NORTH = 200_000, 5_700_000


def crop_of(built, people=None):
    built = np.array(built, dtype=float)
    people = np.ones_like(built) if people is None else np.array(people, dtype=float)
    return Crop(built, people, Affine(250, 0, WEST, 0, -250, NORTH), MOLLWEIDE)


def write(path, values, west=WEST, north=NORTH, size=250, crs=MOLLWEIDE, nodata=-200):
    height, width = values.shape
    transform = Affine(size, 0, west, 0, -size, north)
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, transform, "float64", nodata) as file:
        file.write(values.astype(float), 1)
    return path


def box(lon_min, lon_max, lat_min, lat_max, city="Here"):
    return pl.DataFrame(
        [{"city": city, "lon_min": lon_min, "lon_max": lon_max, "lat_min": lat_min, "lat_max": lat_max}]
    )


def box_around(x, y, degrees=0.04):
    lon, lat = Transformer.from_crs(MOLLWEIDE, 4326, always_xy=True).transform(x, y)
    return box(lon - degrees, lon + degrees, lat - degrees, lat + degrees)


MIDDLE = box_around(WEST + 7_500, NORTH - 7_500)


def flood_fill(marked):
    left, components = set(zip(*np.nonzero(marked), strict=True)), []
    while left:
        component = [left.pop()]
        for row, column in component:
            near = {(row + i, column + j) for i in (-1, 0, 1) for j in (-1, 0, 1)} & left
            left -= near
            component += near
        components.append(sorted(component))
    return components


@given(st.integers(0, 10_000), st.sampled_from([40, 60, 75, 90]))
def test_mask_is_the_one_that_a_flood_fill_finds(seed, cutoff):
    random = np.random.default_rng(seed)
    crop = crop_of(random.integers(0, 101, (9, 12)), random.integers(0, 2, (9, 12)))
    components = flood_fill(crop.built_percent > cutoff)
    best = min(components, key=lambda cells: (-len(cells), -sum(crop.people[at] for at in cells), cells[0]))
    mask, tied = urban_mask(crop, cutoff)
    assert list(zip(*np.nonzero(mask), strict=True)) == best
    assert tied == (sum(len(cells) == len(best) for cells in components) > 1)


def test_cutoff_is_strict_and_no_data_is_neither_built_nor_people():
    crop = crop_of([[31, 30, np.nan], [0, 31, 0], [0, 0, 99]], [[10, 5, 5], [5, np.nan, 5], [5, 5, 20]])
    assert measure_cities({"A": crop}, 30).row(0) == ("A", "measured", 3, 0.1875, 30, True, 160)


def test_ties_empty_masks_and_cities_clear_of_their_box():
    crops = {
        "tie": crop_of([[50, 0, 50]], [[1, 0, 2]]),
        "none": crop_of([[30, 0]]),
        "inside": crop_of(np.pad([[50]], 1)),
    }
    assert measure_cities(crops, 30).select("status", "cells", "population", "touches_box").rows() == [
        ("tied", 1, 2, True),
        ("empty", 0, None, None),
        ("measured", 1, 1, False),
    ]


def test_a_city_across_tiles_measures_as_on_one_raster(tmp_path):
    built, people = np.random.default_rng(0).uniform(0, 100, (2, 60, 60))
    built[28:31, 28:33] = -200
    whole = crop_cities(MIDDLE, [write(tmp_path / "b.tif", built)], [write(tmp_path / "p.tif", people)])
    tiled = crop_cities(
        MIDDLE,
        [
            write(tmp_path / "e.tif", built[:, 30:], west=WEST + 7_500),
            write(tmp_path / "w.tif", built[:, :30]),
        ],
        [write(tmp_path / "s.tif", people[25:], north=NORTH - 6_250), write(tmp_path / "n.tif", people[:35])],
    )
    assert np.isnan(whole["Here"].built_percent).sum() == 15
    assert_frame_equal(crops_to_frame(tiled), crops_to_frame(whole))
    stored = crops_from_frame(crops_to_frame(tiled))
    assert_frame_equal(measure_cities(stored, 50), measure_cities(whole, 50))


def test_boxes_off_the_tiles_are_reported_not_measured(tmp_path):
    tile = [write(tmp_path / "b.tif", np.full((60, 60), 50))]
    boxes = pl.concat([box_around(WEST, NORTH), box(139.0, 140.0, 35.0, 36.0, "Tokyo")])
    crops = crops_from_frame(crops_to_frame(crop_cities(boxes, tile, tile)))
    assert measure_cities(crops, 30).select("status", "cells").rows() == [
        ("partly covered", None),
        ("not covered", None),
    ]


def test_the_window_holds_the_bulge_of_a_box_across_the_equator(tmp_path):
    tile = [write(tmp_path / "b.tif", np.ones((300, 400)), 14_000_000, 1_500_000, 10_000)]
    crop = crop_cities(box(150, 170, -10, 10), tile, tile)["Here"]
    east, _ = Transformer.from_crs(4326, MOLLWEIDE, always_xy=True).transform(170, 0)
    assert crop.transform.c + 10_000 * crop.people.shape[1] == pytest.approx(east, abs=5_000)


def test_a_box_smaller_than_a_cell_takes_the_cell_that_holds_it(tmp_path):
    tile = [write(tmp_path / "b.tif", np.arange(100).reshape(10, 10))]
    assert crop_cities(box_around(WEST + 700, NORTH - 450, 1e-5), tile, tile)["Here"].people.tolist() == [
        [12]
    ]


def test_a_grid_in_degrees_has_the_areas_of_the_ellipsoid(tmp_path):
    tile = [write(tmp_path / "b.tif", np.full((50, 50), 600_000), -58.6, -34.4, 0.01, "EPSG:4326")]
    crops = crop_cities(box(-58.5, -58.3, -34.7, -34.5), tile, tile, unit="m2")
    m2, _ = Geod(ellps="WGS84").polygon_area_perimeter(
        [-58.5, -58.3, -58.3, -58.5], [-34.7, -34.7, -34.5, -34.5]
    )
    assert measure_cities(crops, 55)["area_km2"].item() == pytest.approx(m2 / 1e6, rel=1e-5)
    assert measure_cities(crops, 62)["status"].item() == "empty"


@pytest.mark.parametrize(
    ("boxes", "message"),
    [
        (box(3.0, 2.0, 48.0, 49.0), "'Here'.* needs lon_min < lon_max"),
        (box(200_000.0, 210_000.0, 48.0, 49.0), "not in degrees"),
        (box(2.0, None, 48.0, 49.0), "incomplete"),
        (box(-20.0, 20.0, 20.0, 60.0), "the limit is 25,000,000"),
        (pl.concat([MIDDLE, MIDDLE]), "'Here' appears twice"),
    ],
)
def test_bad_boxes_are_refused(tmp_path, boxes, message):
    tile = [write(tmp_path / "b.tif", np.ones((4, 4)))]
    with pytest.raises(UserError, match=message):
        crop_cities(boxes, tile, tile)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"size": 100}, "of 100 by 100 .* of 250 by 250"),
        ({"west": WEST + 100}, "from .200100"),
        ({"crs": 3035}, "systems"),
    ],
)
def test_tiles_of_different_grids_are_refused(tmp_path, grid, message):
    built, people = (
        write(tmp_path / "b.tif", np.ones((4, 4))),
        write(tmp_path / "p.tif", np.ones((4, 4)), **grid),
    )
    with pytest.raises(UserError, match=f"p.tif is not on the grid of b.tif: .*{message}"):
        crop_cities(MIDDLE, [built], [people])


def test_wrong_units_and_projections_are_refused(tmp_path):
    surface = [write(tmp_path / "b.tif", np.full((60, 60), 31_250))]
    assert (crop_cities(MIDDLE, surface, surface, unit="m2")["Here"].built_percent == 50).all()
    with pytest.raises(UserError, match=r"Read as percent of the cell, b\.tif .* 31,250% built up"):
        crop_cities(MIDDLE, surface, surface)
    mercator = [write(tmp_path / "m.tif", np.ones((40, 40)), 0, 6_400_000, 10_000, "EPSG:3857")]
    with pytest.raises(UserError, match="equal-area"):
        crop_cities(box(2.0, 2.5, 48.5, 49.0), mercator, mercator)
    with pytest.raises(UserError, match="cut-off is a percentage"):
        urban_mask(crop_of([[1]]), 300)


def test_real_grids_give_the_reference_counts(reference):
    boxes = pl.read_csv(reference / "studies/land_use/city-boxes.csv").rename({"key": "city"})
    folder = reference / "data/land_use/ghsl-1km"
    crops = crop_cities(boxes, [folder / "BUILT_S.tif"], [folder / "POP.tif"], unit="m2")
    assert sum(crop.coverage == 1 for crop in crops.values()) == 18
    expected = {
        "Lille": ((25, 27), (306, 1_031_419), (33, 203_538)),
        "Valenciennes": ((12, 11), (66, 135_397), (5, 24_123)),
        "Douai": ((8, 11), (51, 92_542), (2, 11_616)),
        "Saint-Quentin": ((7, 8), (24, 56_071), (6, 29_710)),
        "Arras": ((7, 11), (37, 71_867), "tied"),
        "Sedan": ((7, 10), (13, 19_377), "empty"),
    }

    def found(city, cutoff):
        row = measure_cities({city: crops[city]}, cutoff).row(0, named=True)
        return (row["cells"], round(row["population"])) if row["status"] == "measured" else row["status"]

    assert {
        city: (crops[city].people.shape, found(city, 10), found(city, 30)) for city in expected
    } == expected
