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


@pytest.fixture(scope="module")
def shared_tab(browser):
    """A module's tests share one tab, since opening a window takes longer than most of them do."""
    return browser.new_page()


@pytest.fixture
def show(browser, shared_tab, request):
    """Opens a run folder's page. The test fails on any console error or warning, and on any request."""
    tab = browser.new_page() if request.node.get_closest_marker("own_tab") else shared_tab
    trouble, opened = [], []
    listeners = {
        "console": lambda message: message.type in ("error", "warning") and trouble.append(message.text),
        "pageerror": lambda error: trouble.append(error.stack),
        "request": lambda request: request.url in opened or trouble.append(request.url),
    }
    tab.set_default_timeout(PATIENCE_MS)
    for event, listener in listeners.items():
        tab.on(event, listener)

    def show(folder, width=1300, **options):
        opened.append(write_report(folder, **options).path.as_uri())
        tab.set_viewport_size({"width": width, "height": 900 if width > 600 else 700})
        tab.goto(opened[-1])
        tab.locator("#loading:not(:has-text('Unpacking')), #loading[hidden]").wait_for(state="attached")
        assert trouble == []
        return tab

    yield show
    tab.goto("about:blank")
    tab.mouse.move(0, 0)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []
