"""Writes the demo's tables and polygons in the authors' formats."""

from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter

from econ_assets.studies.glyphosate.demo.country import CELL_KM, Country
from econ_assets.studies.glyphosate.sources import CROP_FILES

Tables = dict[str, pl.DataFrame]

_WRITTEN = datetime(2020, 1, 1)  # A fixed date keeps the files' bytes the same.
_MID_ATLANTIC = "+proj=laea +lat_0=-20 +lon_0=-22 +datum=WGS84 +units=m"


def write_tables(folder: Path, tables: Tables) -> None:
    for name, table in tables.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".dta":
            table.to_pandas().to_stata(path, write_index=False, version=118, time_stamp=_WRITTEN)
        elif path.suffix == ".csv":
            table.write_csv(path)
        else:
            _write_workbook(path, table)


def write_polygons(folder: Path, country: Country) -> None:
    import geopandas as gpd
    from rasterio.features import shapes
    from rasterio.transform import Affine
    from shapely.geometry import shape

    half_width = 500 * CELL_KM * len(country.land)
    transform = Affine(1000 * CELL_KM, 0, -half_width, 0, -1000 * CELL_KM, half_width)
    (folder / "Shapefiles").mkdir(parents=True, exist_ok=True)
    for name, key in (("municipalities", "codmun7"), ("subbasins", "subbasin")):
        grid = np.zeros(country.land.shape, dtype=np.int32)
        grid[country.land] = country.cells[key].to_numpy()
        outlines, codes = zip(*shapes(grid, country.land, transform=transform), strict=True)
        layer = gpd.GeoDataFrame(
            {key: np.array(codes, dtype=int)}, geometry=list(map(shape, outlines)), crs=_MID_ATLANTIC
        )
        if key in country.links.columns:
            layer = layer.merge(country.links.to_pandas())
        layer.to_file(folder / "Shapefiles" / f"{name}.shp", DBF_DATE_LAST_UPDATE=f"{_WRITTEN:%Y-%m-%d}")


def _write_workbook(path: Path, table: pl.DataFrame) -> None:
    """Crop workbooks are laid out as IBGE exports them: titles, data from B6 with "-" for none, and a source."""
    is_crop = path.name in CROP_FILES.values()
    top, left = (4, 1) if is_crop else (0, 0)
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as workbook:
        workbook.set_properties({"created": _WRITTEN})
        sheet = workbook.add_worksheet()
        if is_crop:
            sheet.write(0, 0, "SYNTHETIC DEMO: área plantada (hectares)")
        sheet.write_row(top, left, table.columns)
        for number, row in enumerate(table.iter_rows(), top + 1):
            sheet.write_row(number, left, [value or "-" for value in row] if is_crop else row)
        if is_crop:
            sheet.write(top + table.height + 1, 0, "Fonte: dados sintéticos")
