import numpy as np
import pandas as pd
import polars as pl
import pytest
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

from econ_assets.methods.spatial.density_gradient import density_gradients, density_profiles
from econ_assets.methods.spatial.urban_extent import Crop

MOLLWEIDE = CRS("ESRI:54009").to_wkt()
TO_GRID = Transformer.from_crs(4326, MOLLWEIDE, always_xy=True)
PARIS, TOKYO = (2.35, 48.85), (139.7, 35.7)


def planted_city(centre, gradient=0.2, size=161):
    """A disc of 10 km on the ground with 8,000 people per km² at its centre."""
    x, y = TO_GRID.transform(*centre)
    transform = Affine(250, 0, x - 125 * size + 40, 0, -250, y + 125 * size + 70)
    rows, columns = np.indices((size, size))
    lon, lat = TO_GRID.transform(*(transform @ (columns + 0.5, rows + 0.5)), direction="INVERSE")
    km = Geod(ellps="WGS84").inv(lon, lat, *(np.full_like(lon, axis) for axis in centre))[2] / 1000
    return Crop(np.where(km < 10, 80.0, 0), 500 * np.exp(-gradient * km), transform, MOLLWEIDE)


@pytest.mark.parametrize("centre", [PARIS, TOKYO])
@pytest.mark.parametrize("centre_is_known", [True, False])
def test_the_planted_gradient_is_recovered_anywhere(centre, centre_is_known):
    profiles = density_profiles({"A": planted_city(centre)}, {"A": centre} if centre_is_known else {}, 30)
    fit = density_gradients(profiles).row(0, named=True)
    assert fit["gradient"] == pytest.approx(0.2, abs=0.001)
    assert fit["central_density"] == pytest.approx(
        8_000, rel=0.03
    )  # inner edges understate it by half a ring


def test_grid_distance_understates_the_gradient_far_from_greenwich():
    profiles = density_profiles({"A": planted_city(TOKYO)}, {"A": TOKYO}, 30, distance="grid")
    assert density_gradients(profiles)["gradient"].item() < 0.15


def test_rings_agree_with_pandas_cut():
    crop = planted_city(PARIS)
    crop.people[:] *= np.random.default_rng(1).lognormal(size=crop.people.shape)
    (x, y), (x0, y0), urban = crop.cell_centres(), TO_GRID.transform(*PARIS), crop.built_percent > 30
    km = np.hypot(x - x0, y - y0)[urban] / 1000
    edges = np.linspace(0, km.max(), 51)
    means = pd.Series(crop.people[urban]).groupby(pd.cut(km, edges, labels=False)).mean()
    profile = density_profiles({"A": crop}, {"A": PARIS}, 30, distance="grid")
    np.testing.assert_allclose(profile["people_per_cell"], means)
    np.testing.assert_allclose(profile["distance_km"], edges[means.index])
    slope = np.polyfit(edges[means.index], np.log(means), 1)[0]
    assert density_gradients(profile)["gradient"].item() == pytest.approx(-slope)


def test_empty_rings_and_cities_are_left_out():
    profiles = pl.DataFrame(
        {"city": [*"AAAB"], "distance_km": [0.0, 1, 2, 0], "density": [np.e**2, 0, np.e, 5]}
    )
    assert density_gradients(profiles).select("gradient", "rings").rows() == [
        (pytest.approx(0.5), 2),
        (None, 1),
    ]
    assert density_gradients(density_profiles({"A": planted_city(PARIS, size=5)}, {}, 90)).is_empty()
