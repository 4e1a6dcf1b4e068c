import zipfile

import numpy as np
import pytest
import rasterio
from rasterio.windows import Window
from scipy.io import netcdf_file

from econ_assets.errors import UserError
from econ_assets.readers.rasters import Grid, Raster

VALUES = np.array([[0, 1.25, np.nan], [3, 4, 16777217]])
GRID = Grid(10, 52, 1, -1, 3, 2, "EPSG:4326")


def write_tif(path, bands=1):
    with rasterio.open(path, "w", "GTiff", 3, 2, bands, GRID.crs, GRID.transform, "float64", -9) as file:
        file.write(np.stack([np.nan_to_num(VALUES, nan=-9)] * bands))


def write_asc(path):
    header = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 50\ncellsize 1\nNODATA_value -9999\n"
    path.write_text(header + "0 1.25 -9999\n3 4 16777217\n")


def write_nc(path, names=("rain",)):
    with netcdf_file(path, "w") as file:
        for name, units, at in (
            ("lat", "degrees_north", [50.5, 51.5]),
            ("lon", "degrees_east", [10.5, 11.5, 12.5]),
        ):
            file.createDimension(name, len(at))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = at, units
        for name in names:
            packed = file.createVariable(name, "i", ("lat", "lon"))
            packed[:] = np.nan_to_num((VALUES[::-1] - 1) * 4, nan=-99)
            packed._FillValue, packed.scale_factor, packed.add_offset = np.int32(-99), 0.25, 1.0


@pytest.mark.parametrize(("name", "write"), [("a.tif", write_tif), ("a.asc", write_asc), ("a.nc", write_nc)])
def test_formats_read_alike_zipped_or_not(name, write, tmp_path):
    write(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / name, f"data/{name}")
        archive.writestr("readme.txt", "")
    for file in (name, "a.zip"):
        with Raster(tmp_path / file, crs="EPSG:4326" if write is write_asc else None).open() as layer:
            assert layer.grid.matches(GRID)
            np.testing.assert_array_equal(layer.read(), VALUES)
            np.testing.assert_array_equal(layer.read(Window(-1, 1, 2, 2)), [[np.nan, 3], [np.nan, np.nan]])


def test_grids_match_despite_rounded_headers_but_not_when_shifted():
    exact = Grid(-180, 90, 1 / 12, -1 / 12, 4320, 2160, "EPSG:4326")
    assert Grid(-180, 89.99993, 0.0833333, -0.0833333, 4320, 2160, "OGC:CRS84").matches(exact)
    assert Grid(-180, 84, 1 / 12, -1 / 12, 4320, 1000, "EPSG:4326").offset_in(exact) == (72, 0)
    assert Grid(-180, 87.37, 1 / 12, -1 / 12, 4320, 1792, "EPSG:4326").offset_in(exact) is None


def test_mistakes_are_named(tmp_path):
    write_tif(tmp_path / "two.tif", bands=2)
    write_nc(tmp_path / "two.nc", ("rain", "heat"))
    assert Raster(tmp_path / "two.nc", variable="HEAT").grid().matches(GRID)
    assert Raster(tmp_path / "two.tif", band=2).grid().matches(GRID)
    (tmp_path / "page.tif").write_text("<html>")
    (tmp_path / "cut.zip").write_text("PK")
    (tmp_path / "pointer.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"></VRTDataset>')
    write_asc(tmp_path / "cut.asc")
    (tmp_path / "cut.asc").write_text((tmp_path / "cut.asc").read_text()[:-14])
    for name, message in {
        "two.tif": "has 2 band",
        "two.nc": "2 variables.*rain, heat",
        "page.tif": "not a readable GeoTIFF",
        "pointer.tif": "not a readable GeoTIFF",
        "cut.zip": "not a complete zip",
        "cut.asc": "cut short",
        "absent.tif": "There is no file",
    }.items():
        with pytest.raises(UserError, match=message), Raster(tmp_path / name).open() as layer:
            layer.read()
