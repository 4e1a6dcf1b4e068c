"""The exhibits: the paper's, and then ours."""

from econ_assets.studies.land_use.assets.exhibits import appendix_a, appendix_b, main_text, own

__all__ = ["appendix_a", "appendix_b", "main_text", "own"]
