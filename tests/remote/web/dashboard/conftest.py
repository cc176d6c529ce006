import pytest

from tests.support.browser import CHROMIUM, chromium, dashboard
from tests.support.showcase import showcase


@pytest.fixture(scope="package")  # not the session: no test can call asyncio.run while it runs
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def context(browser):
    """One for all these tests, as a new one costs as much again as loading the page."""
    with browser.new_context(viewport={"width": 1280, "height": 1000}, has_touch=True) as context:
        yield context


@pytest.fixture
def page(context, daemon):
    with dashboard(context, daemon.port) as page:
        yield page


@pytest.fixture(scope="package")
def full(tmp_path_factory):
    """A second daemon, with a schedule, a history, a radio, a signal and encoders."""
    with showcase(tmp_path_factory.mktemp("full")) as daemon:
        yield daemon
