"""All that is generic about an asset graph: declarations, planning, storage, checks and building.

This package knows no study by name. Only `orchestration` imports Dagster, so commands that build nothing
start quickly.
"""

from pydantic import Field

from econ_assets.graph.assets import Check, note
from econ_assets.graph.options import Options, Scenario
from econ_assets.graph.partitions import Partitions
from econ_assets.graph.source_reading import Files
from econ_assets.graph.sources import Column, Download, FileSource, Provenance, Source, TableSource
from econ_assets.graph.study import Study

__all__ = [
    "Check",
    "Column",
    "Download",
    "Field",
    "FileSource",
    "Files",
    "Options",
    "Partitions",
    "Provenance",
    "Scenario",
    "Source",
    "Study",
    "TableSource",
    "note",
]
