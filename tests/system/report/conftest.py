import shutil

import pytest
from playwright.sync_api import sync_playwright

from pipeline.job.backtest import backtest
from pipeline.output.report import write_report
from pipeline.settings import load_settings
from pipeline.simulation import write_demo
from tests.pipeline.publishing import Published
from tests.system.report.browsing import QUIET, Reader


# Not for the whole session: while Playwright runs, no other test can start an event loop.
@pytest.fixture(scope="module")
def browser(need):
    need(path := shutil.which("chromium"), "chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def read(browser):
    """A function that opens a tab on a report's folder or loopback address."""
    readers = []

    def make(report, width=1400):
        readers.append(Reader(browser, report if isinstance(report, str) else report.as_uri(), width))
        return readers[-1]

    yield make
    for reader in readers:
        reader.page.close()
    assert not [fault for reader in readers for fault in reader.faults]


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The simulated demo network, published twice and backtested. ``report`` is its report's folder."""
    folder = tmp_path_factory.mktemp("demo")
    published = Published(folder)
    write_demo(published.inbox, 0)
    settings = load_settings(published.inbox / "sparenorms.toml").model_dump(exclude_unset=True)
    published.run("2025-06-30", **settings).run(**settings)
    backtest(published.engine, published.settings, 1)
    published.report = folder / "report"
    write_report(published.engine, published.report)
    return published
