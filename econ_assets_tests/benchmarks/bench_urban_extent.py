"""200 cities, four dates and four cut-offs through the study's own assets, on tiles of the real size."""

import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import rasterio
import rdata
from pyproj import Transformer
from rasterio.merge import merge
from rasterio.transform import Affine
from scipy import ndimage

from econ_assets import Project
from econ_assets.studies.land_use.measurement.cities import paper_boxes
from econ_assets.studies.land_use.samples import CUTOFFS, SATELLITE_YEARS
from econ_assets_tests.benchmarks.harness import Result, in_fresh_process

SIZE = 4_000  # 1,000 km of 250 m cells
TILES = {"17_3": -1_041_000, "18_3": -41_000}


def run() -> list[Result]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _write_inputs(folder / "data" / "land_use")
        ours, peer = in_fresh_process(_measure, folder), in_fresh_process(_on_whole_tiles, folder)
    counts, cells_read = ours.value
    assert counts == peer.value
    what = "Urban extent: 200 cities, 4 dates, 4 cut-offs"
    share = 100 * cells_read / (len(SATELLITE_YEARS) * len(TILES) * SIZE**2)
    whole = f"rasterio and SciPy on whole tiles, with no graph: {peer.seconds:.1f} s, {peer.peak_gb:.2f} GB"
    return [
        Result(what, ours.seconds, "s", at_most=20, detail="from cold, with hashing, storage and checks"),
        Result(f"{what}, peak memory", ours.peak_gb, "GB", at_most=2),
        Result(f"{what}, share of the tiles' cells in the windows read", share, "%"),
        Result(f"{what}, speed against reading whole tiles", peer.seconds / ours.seconds, "×", detail=whole),
    ]


def _measure(folder):
    project = Project(folder / "data", folder / "storage", demo=False)
    summary = project.build(["land_use"], scenarios=["baseline"], assets=["urban_extents"])
    assert summary.ok, summary
    counts, cells_read = {}, 0
    for task in summary.built:
        if task.asset.name == "urban_extents":
            extents = project.table("land_use", task.asset.name, task.partition)
            counts[task.dimensions["year"], task.dimensions["cutoff"]] = extents["cells"].to_list()
        elif task.asset.name == "city_crops":
            crops = project.table("land_use", task.asset.name, task.partition)
            cells_read += (crops["rows"] * crops["columns"]).sum()
    return counts, cells_read


def _on_whole_tiles(folder):
    """The cell counts by another route: mosaic each layer in memory, then crop."""
    project = Transformer.from_crs("EPSG:4326", "ESRI:54009", always_xy=True)
    boxes = paper_boxes().head(200).select("lon_min", "lat_min", "lon_max", "lat_max")
    counts = defaultdict(list)
    for year in SATELLITE_YEARS:
        (built, grid), (people, _) = (
            merge(sorted(folder.rglob(f"GHS_{layer}_*.tif")))
            for layer in (f"BUILT_LDS{min(year, 2014)}", f"POP_E{year}")
        )
        for box in boxes.iter_rows():
            west, south, east, north = project.transform_bounds(*box)
            (left, top), (right, bottom) = np.round([~grid @ (west, north), ~grid @ (east, south)]).astype(
                int
            )
            window = np.s_[0, top:bottom, left:right]
            for cutoff in CUTOFFS:
                marked = built[window] > cutoff
                labels = ndimage.label(marked, np.ones((3, 3)))[0][marked]
                np.bincount(labels, people[window][marked])
                counts[year, cutoff].append(np.bincount(labels).max(initial=0))
    return counts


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
    # Patches everywhere and noise that compresses badly: harder than real tiles, mostly sea and fields.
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
            first, second = (folder / f"{name}_{tile}.tif" for tile in TILES)
            grids = [Affine(250, 0, west, 0, -250, 6_000_000) for west in TILES.values()]
            layout = ("GTiff", SIZE, SIZE, 1, "ESRI:54009", grids[0], "float32", -200)
            with rasterio.open(
                first, "w", *layout, compress="lzw", tiled=True, num_threads="all_cpus"
            ) as file:
                file.write(layer, 1)
            with rasterio.open(shutil.copy(first, second), "r+") as file:
                file.transform = grids[1]
