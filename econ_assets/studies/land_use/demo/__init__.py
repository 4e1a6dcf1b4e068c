"""Seeded synthetic inputs in the layout of the authors' files."""

from pathlib import Path


def write_demo(folder: Path) -> None:
    """The inputs of the model and of the measurements."""
    from econ_assets.studies.land_use.demo.data_inputs import write_data_demo
    from econ_assets.studies.land_use.demo.model_inputs import write_model_demo

    write_model_demo(folder)
    write_data_demo(folder)
