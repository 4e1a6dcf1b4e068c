"""Headless Chromium, and Dagster's UI as `econ-assets ui` starts it."""

import shutil
from contextlib import contextmanager

import pytest

from econ_assets_tests.workplace import free_port, listens, wait_for

_PATIENCE_MS = 400_000


@contextmanager
def chromium_page(width=1600, height=1000):
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic", only_loopback])
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(_PATIENCE_MS)
        yield page


@contextmanager
def running_ui(place):
    """The UI's address and its process."""
    port = free_port()
    with place.started("ui", "--port", str(port)) as process:
        wait_for(lambda: listens(port), process)
        yield f"http://127.0.0.1:{port}", process
