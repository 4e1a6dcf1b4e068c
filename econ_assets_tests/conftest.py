"""Fixtures and settings that every test shares."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

REFERENCE = os.environ.get("ECON_ASSETS_REFERENCE")


@pytest.fixture(scope="session")
def reference():
    """The folder of real inputs (`data/`), outside results (`oracles/`) and method notes (`studies/`)."""
    if not REFERENCE:
        pytest.skip("needs real data and outside results: set ECON_ASSETS_REFERENCE to their folder")
    return Path(REFERENCE).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under ECON_ASSETS_NO_SKIPS, which CI sets, a skipped test fails."""
    report = yield
    if report.skipped and os.environ.get("ECON_ASSETS_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure here. {report.longrepr[2]}"
    return report
