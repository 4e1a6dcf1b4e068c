"""Every regression of the paper, as data, in the paper's order."""

from econ_assets.studies.glyphosate.specifications.appendix import APPENDIX_TABLES
from econ_assets.studies.glyphosate.specifications.common import EVENT_STUDIES, HEADLINE, POSITIONS
from econ_assets.studies.glyphosate.specifications.main_text import MAIN_TABLES

__all__ = ["EVENT_STUDIES", "HEADLINE", "POSITIONS", "TABLES"]

TABLES = (*MAIN_TABLES, *APPENDIX_TABLES)
