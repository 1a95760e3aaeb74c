"""Moving the page's slider, and reading what it shows."""


def slide(page, ms):
    page.fill("#time", str(ms))


def text(page, selector):
    return " ".join(" ".join(page.locator(selector).all_inner_texts()).split())


def contents(page, selector):
    return page.locator(selector).all_text_contents()


def count(page, selector):
    return page.locator(selector).count()
