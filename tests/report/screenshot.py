"""Remakes the README's picture of the page: `python -m tests.report.screenshot`."""

from io import BytesIO
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import scenarios
from emulator.recording import record
from tests.report import chromium
from tests.support import ROOT
from traces.report import write_report

WIDTH = 1360


def main():
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        result = record(scenarios.load("default", ["medium.loss=0.02", "medium.delay_ms=0.5"]), folder)
        page = chromium.launch(playwright).new_page(viewport={"width": WIDTH, "height": 900})
        page.goto(write_report(folder).path.as_uri())
        page.locator("#loading").wait_for(state="hidden")
        page.fill("#time", str(round(result.duration_ms / 3)))
        page.keyboard.press("ArrowRight")
        page.locator("#time").blur()
        last = page.locator("#sequence").bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": last["y"] + last["height"] + 8}
        picture = Image.open(BytesIO(page.screenshot(full_page=True, clip=clip)))
    small = picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(ROOT / "docs" / "images" / "report.png", optimize=True)


if __name__ == "__main__":
    main()
