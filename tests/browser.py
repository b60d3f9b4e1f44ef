"""A real browser, which can reach nothing but this machine."""

import os
import shutil
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import sync_playwright

_FLAGS = [
    *("--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    if not (path := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=path, args=_FLAGS)) as browser,
    ):
        yield browser


def columns_in_browser(link, run_name):
    """The headers of the table that the link opens on, which must list that run and lead to a chart of the cost."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 2800, "height": 800})
        page.set_default_timeout(120_000)
        page.goto(link)
        page.get_by_text(run_name).first.wait_for()
        page.get_by_role("columnheader").get_by_text("objective").wait_for()
        headers = {text.strip() for text in page.get_by_role("columnheader").all_inner_texts()}
        page.goto(f"{page.url}&compareRunsMode=CHART")
        page.get_by_text("epsilon vs. objective").first.wait_for()
        page.locator(".scatterlayer .point").first.wait_for(state="attached")
    return headers
