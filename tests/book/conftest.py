"""The built site and a browser to read it with."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from book._tools.browser import NO_CHROMIUM, find_chromium, open_window
from book._tools.cells import ROOT


@pytest.fixture(scope="module")
def window():
    with sync_playwright() as playwright:
        chromium = find_chromium(playwright)
        if chromium is None:
            stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
            stop(NO_CHROMIUM)
        yield open_window(playwright, chromium)


@pytest.fixture(scope="session")
def site():
    """Build the book as `make book` does. Notebooks that have run already come from the cache."""
    command = [Path(sys.executable).with_name("jupyter-book"), "build", ".", "--all", "-W", "-n"]
    done = subprocess.run(
        [*command, "--keep-going"], cwd=ROOT, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return ROOT / "_build" / "html"
