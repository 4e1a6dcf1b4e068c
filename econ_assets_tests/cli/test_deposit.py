"""A deposit holds what it may, says what it withholds, and rebuilds elsewhere to the same cells."""

import hashlib
import re
import shutil
import sys
import zipfile

import polars as pl
import pytest

from econ_assets_tests.workplace import FILES, run


def unpacked(archive, folder):
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(folder)
    return folder / archive.stem


def in_deposit(folder, *arguments, status=0):
    """With the deposit's own copy of econ-assets."""
    return run(
        [sys.executable, "-m", "econ_assets", *arguments], folder, status, PYTHONPATH=folder / "software"
    )


def test_it_rebuilds_elsewhere_once_the_withheld_input_is_added(place, cli, tmp_path):
    far = tmp_path / "far away"
    for year in ("2000", "2010"):
        (far / year).mkdir(parents=True)
        shutil.move(place.data / f"prices_{year}.csv", far / year / "p.csv")
    shutil.copy(place.data / "towns.csv", place.code.with_name("a copy.csv"))
    place.configure(
        f"[toy.sources.price_files]\npath = '{far}/{{year}}/p.csv'\n[toy.scenarios.dear]\ntax = 1\n"
        "[refresh]\ncron = '0 1 * * *'\n[malthus.scenarios.near]\ncutoff_km = 250"
    )
    place.built()
    assert "withheld  data/toy/towns.csv" in cli("deposit", "toy").out
    folder = unpacked(place.root / "toy-deposit.zip", tmp_path / "editor")
    files = {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
    assert not any(FILES["towns.csv"].encode() in data or bytes(tmp_path) in data for data in files.values())
    assert not re.search("refresh|malthus", files["econ-assets.toml"].decode())
    sums = files.pop("SHA256SUMS").decode()
    assert sums == "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    assert f"polars=={pl.__version__}\n" in files["requirements.txt"].decode()
    assert files["exhibits/dear/table1.tex"] == (place.storage / "exhibits/toy/dear/table1.tex").read_bytes()

    in_deposit(folder, "build")
    assert "table2" in in_deposit(folder, "verify", "--against", "cells.parquet", status=1).stdout
    digest, withheld = files["SHA256SUMS.withheld"].decode().split()
    assert digest == hashlib.sha256(FILES["towns.csv"].encode()).hexdigest()
    (folder / withheld).write_text(FILES["towns.csv"])
    in_deposit(folder, "build")
    assert "12 of 12 cells" in in_deposit(folder, "verify", "--against", "cells.parquet").stdout
    assert pl.read_parquet(folder / "cells.parquet").sort(pl.all()).rows() == place.cells()


def test_the_readme_answers_the_data_editors_questions(place, cli, tmp_path):
    place.edit(place.code, "MARKUP = 1.0", "SEED = 1789\nMARKUP = 1.0 + 0 * SEED")
    place.edit(place.code, '"With a tax"', '"A | <b>tax</b>"')
    place.built()
    cli("deposit", "toy")
    folder = unpacked(place.root / "toy-deposit.zip", tmp_path)
    readme = (folder / "README.md").read_text()
    for said in [
        *("Town register (2012)", "Not to be passed on", "Apply to the register.", "1 of 3 input files"),
        *("`data/toy/towns.csv` | towns | **no**", f"polars {pl.__version__}", " cores, ", "That build took"),
        *("`SEED = 1789`", "econ-assets build toy\n", "3 match", r"A \| \<b\>tax"),
    ]:
        assert said in readme
    file, line = re.search(r"\| Table 2\. Spending \| `(.+?):(\d+)`", readme).groups()
    assert (folder / file).read_text().splitlines()[int(line)] == "def table2(sized):"


def test_a_demo_is_refused_unless_asked_for_by_name(place, cli, tmp_path, monkeypatch):
    shutil.rmtree(place.data)
    place.built()
    monkeypatch.setenv("ECON_ASSETS_DEMO", "1")
    assert "SYNTHETIC DEMO" in cli("deposit", "toy", status=2).err
    assert not list(place.root.glob("*.zip"))
    cli("deposit", "toy", "--demo")
    assert (
        "SYNTHETIC DEMO"
        in (unpacked(place.root / "toy-demo-deposit.zip", tmp_path) / "README.md").read_text()
    )


@pytest.mark.parametrize(
    ("price", "build", "said"), [("7", False, "prices_2000.csv changed"), ("-1", True, "prices_are_positive")]
)
def test_stale_or_failing_results_are_refused(place, cli, price, build, said):
    place.built()
    place.edit(place.data / "prices_2000.csv", "Bra,2", f"Bra,{price}")
    if build:
        place.build()
    assert said in cli("deposit", "toy", status=2).err
