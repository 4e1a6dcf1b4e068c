"""200 cities, four dates and four cut-offs through the study's own assets, on tiles of the real size."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import rasterio
import rdata
from rasterio.transform import Affine
from scipy import ndimage

from econ_assets import Project
from econ_assets.studies.land_use.measurement.cities import SATELLITE_YEARS, paper_boxes
from econ_assets_tests.benchmarks.harness import Result, in_fresh_process

SIZE = 4_000  # 1,000 km of 250 m cells
TILES = {"17_3": -1_041_000, "18_3": -41_000}


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _write_inputs(folder / "data" / "land_use")
        cost = in_fresh_process(_measure, folder)
    measured, cells_read = cost.value
    what = "Urban extent: 200 cities, 4 dates, 4 cut-offs"
    share = 100 * cells_read / (len(SATELLITE_YEARS) * len(TILES) * SIZE**2)
    return [
        Result(
            what, cost.seconds, "s", at_most=20, detail=f"{measured:,} extents, from cold, hashing included"
        ),
        Result(f"{what}, peak memory", cost.peak_gb, "GB", at_most=2),
        Result(f"{what}, share of the tiles' cells in the windows read", share, "%"),
    ]


def _measure(folder):
    project = Project(folder / "data", folder / "storage", demo=False)
    summary = project.build(["land_use"], scenarios=["baseline"], assets=["urban_extents"])
    assert summary.ok, summary
    built = [(task.asset.name, task.partition) for task in summary.built]
    extents, crops = (
        pl.concat(project.table("land_use", *task) for task in built if task[0] == name)
        for name in ("urban_extents", "city_crops")
    )
    assert extents.height == 200 * 4 * 4
    return extents["area_km2"].count(), (crops["rows"] * crops["columns"]).sum()


def _write_inputs(folder):
    folder.mkdir(parents=True)
    boxes = paper_boxes().with_row_index("rank", 1).to_pandas()
    code = boxes["key"].where(boxes["match_on"] == "CODGEO", boxes["rank"].astype(str).str.zfill(5))
    cities = (
        boxes[["rank"]].astype(float).assign(CODGEO=code.astype(object), LIBGEO=boxes["key"].astype(object))
    )
    rest = dict.fromkeys(["DEP", "REG", "pop_1876", "area_EM", "area_1950", "area_2016"], 1.0)
    rdata.write_rds(folder / "top100.Rds", cities.head(100).assign(**rest))
    rdata.write_rds(folder / "top500-1975.Rds", cities)
    # Patches everywhere, with noise that compresses badly: harder than real tiles, which are mostly sea and fields.
    random = np.random.default_rng(0)
    patches = np.tile(ndimage.gaussian_filter(random.normal(size=(500, 500)), 3, mode="wrap"), (8, 8))
    share = (250 * patches + random.uniform(0, 20, patches.shape)).astype(np.float32)
    for step, year in enumerate(SATELLITE_YEARS):
        built = np.clip(share + 3 * step, 0, 100)
        layers = {
            f"GHS_BUILT_LDS{min(year, 2014)}_GLOBE_R2018A_54009_250_V2_0": built,
            f"GHS_POP_E{year}_GLOBE_R2019A_54009_250_V1_0": 3.7 * built,
        }
        for name, layer in layers.items():
            for tile, west in TILES.items():
                grid = Affine(250, 0, west, 0, -250, 6_000_000)
                layout = ("GTiff", SIZE, SIZE, 1, "ESRI:54009", grid, "float32", -200)
                options = {"compress": "lzw", "tiled": True, "num_threads": "all_cpus"}
                with rasterio.open(folder / f"{name}_{tile}.tif", "w", *layout, **options) as file:
                    file.write(layer, 1)
