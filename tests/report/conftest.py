import pytest

from tests.report import chromium
from traces.report import write_report

PATIENCE_MS = 30_000


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="the page's tests need Playwright")
    if not chromium.find():
        pytest.skip(f"no browser: put chromium on PATH, or its path in {chromium.VARIABLE}")
    with api.sync_playwright() as playwright:
        browser = chromium.launch(playwright)
        yield browser
        browser.close()


@pytest.fixture(params=[1300, 375], ids=["laptop", "phone"])
def width(request):
    return request.param


@pytest.fixture
def show(browser):
    """Opens a run folder's page. The test fails on any console error or warning, and on any request."""
    page, trouble, opened = browser.new_page(), [], []
    page.set_default_timeout(PATIENCE_MS)
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("request", lambda request: request.url in opened or trouble.append(request.url))

    def show(folder, width=1300, **options):
        opened.append(write_report(folder, **options).path.as_uri())
        page.set_viewport_size({"width": width, "height": 900 if width > 600 else 700})
        page.goto(opened[-1])
        page.locator("#loading:not(:has-text('Unpacking')), #loading[hidden]").wait_for(state="attached")
        assert trouble == []
        return page

    yield show
    page.close()
    assert trouble == []
