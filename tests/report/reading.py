"""Moving the page's slider, and reading what it shows."""


def slide(page, ms):
    page.fill("#time", str(ms))


def text(page, selector):
    return " ".join(" ".join(page.locator(selector).all_inner_texts()).split())


def contents(page, selector):
    return page.locator(selector).all_text_contents()


def count(page, selector):
    return page.locator(selector).count()


def node_centres(page):
    boxes = [circle.bounding_box() for circle in page.locator("#map .nodes circle").all()]
    return [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]


def titled(page, selector):
    """From tooltips such as "video on a → b: 3.0 Mb/s", each name with its number."""
    pairs = (title.removesuffix(" Mb/s").rsplit(": ", 1) for title in contents(page, f"{selector} title"))
    return {name: float(number) for name, number in pairs}


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
