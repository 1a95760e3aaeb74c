"""Remakes the manual's picture of the page: `python -m tests.report.screenshot [RUN FOLDER]`."""

import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import scenarios
from emulator.recording import record
from tests.report import chromium
from tests.support import ROOT
from traces import RunFolder
from traces.report import write_report

WIDTH = 1360


def picture_of(folder):
    """The page when the run has just settled, with a lost frame chosen."""
    with sync_playwright() as playwright:
        page = chromium.launch(playwright).new_page(viewport={"width": WIDTH, "height": 1700})
        page.set_default_timeout(120_000)
        page.goto(write_report(folder).path.as_uri())
        page.locator("#loading").wait_for(state="hidden")
        page.fill("#time", str(round(RunFolder(folder).result["settled_ms"])))
        while not page.locator("#sequence .arrow.lost").count():
            page.keyboard.press("ArrowRight")
        lost = page.locator("#sequence .arrow.lost").first
        box = lost.bounding_box()
        lost.dispatch_event("click", {"clientX": box["x"], "clientY": box["y"] + box["height"]})
        page.locator("#time").blur()
        last = page.locator("#sequence").bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": last["y"] + last["height"] + 8}
        return Image.open(BytesIO(page.screenshot(full_page=True, clip=clip)))


def main(folder=None):
    with TemporaryDirectory() as scratch:
        if folder is None:
            record(scenarios.load("default"), scratch)
        picture = picture_of(Path(folder or scratch))
    small = picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(ROOT / "docs" / "images" / "report.png", optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
