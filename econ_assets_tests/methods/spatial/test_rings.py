"""Ring areas, against geometry worked by hand and against counting points."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import box

from econ_assets.errors import UserError
from econ_assets.methods.spatial.rings import ring_areas, ring_means


def km(*shapes, crs=6933):
    return gpd.GeoDataFrame(geometry=shapely.transform(np.array(shapes), lambda xy: 1000 * xy), crs=crs)


def test_rings_from_the_boundary_cut_a_strip_at_each_radius():
    found = ring_areas(km(box(0, 0, 10, 10), box(40, 0, 120, 10)), [50, 100]).filter(receiver=0)
    assert found.select("source", "ring_km").rows() == [(0, 50), (1, 50), (1, 100)]
    assert found["area_ha"].to_list() == pytest.approx([10_000, 20_000, 50_000])


def test_rings_from_the_centre_are_annuli():
    found = ring_areas(km(box(-300, -300, 300, 300)), [50, 100], measured_from="centre")
    assert found["area_ha"].to_list() == pytest.approx([100 * np.pi * 50**2, 300 * np.pi * 50**2], rel=1e-3)


def test_ring_areas_agree_with_counting_points():
    rng = np.random.default_rng(1)
    cells = shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, 100, (12, 2))))
    shapes = shapely.intersection(shapely.get_parts(cells), box(0, 0, 100, 100))
    points = shapely.points(np.mgrid[0.25:100:0.5, 0.25:100:0.5].reshape(2, -1).T)
    found = ring_areas(
        km(*shapes), [15, 30, 45], keep=lambda receiver, source: (receiver == 3) & (source != 3)
    )
    ring = np.ceil(shapely.distance(points, shapes[3]) / 15) * 15
    assert set(found["receiver"]) == {3}
    assert found["area_ha"].sum() == pytest.approx(25 * np.sum((ring > 0) & (ring <= 45)), rel=0.005)
    for _, source, radius, area in found.iter_rows():
        counted = 25 * np.sum(shapely.contains(shapes[source], points) & (ring == radius))
        assert area == pytest.approx(counted, abs=250, rel=0.01)


def test_ring_means_leave_out_sources_without_a_value():
    values = np.array([[1.0, np.nan], [4.0, 2.0]])
    means, area = ring_means(np.array([0, 0]), np.array([0, 1]), np.array([2.0, 1.0]), values, receivers=2)
    assert means.tolist() == [[2, 2], [0, 0]]
    assert area.tolist() == [[3, 1], [0, 0]]


def test_bad_rings_are_explained():
    with pytest.raises(UserError, match="positive and increasing"):
        ring_areas(km(box(0, 0, 1, 1)), [100, 50])
    with pytest.raises(UserError, match="projection in metres, not WGS 84"):
        ring_areas(km(box(0, 0, 0.01, 0.01), crs=4326), [50])
    with pytest.raises(UserError, match="Did you mean 'centre'"):
        ring_areas(km(box(0, 0, 1, 1)), [50], measured_from="center")
