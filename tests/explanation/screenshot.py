"""Remakes the picture in the page for operators: `python -m tests.explanation.screenshot`."""

from io import BytesIO

from PIL import Image
from playwright.sync_api import sync_playwright

from emulator.explanation import explain, page
from scenarios import load
from tests.report import chromium
from tests.support import ROOT


def main():
    scenario = load("village")
    with sync_playwright() as playwright:
        tab = chromium.launch(playwright).new_page(viewport={"width": 1440, "height": 780})
        tab.set_content(page(scenario, explain(scenario), "fairmesh explain village"))
        picture = Image.open(BytesIO(tab.screenshot()))
    small = picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(ROOT / "docs" / "images" / "explain.png", optimize=True)


if __name__ == "__main__":
    main()
