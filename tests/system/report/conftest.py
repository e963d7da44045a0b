import shutil
from datetime import date

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from pipeline.database.tables import PUBLISHED
from pipeline.job.backtest import backtest
from pipeline.output.report import write_report
from pipeline.settings import figure_settings, load_settings
from tests.pipeline.publication.samples import publish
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
def demo(demo_run, tmp_path_factory):
    """The simulated demo network, backtested and published again after other norms. ``report`` is its report."""
    folder = demo_run.copy_to(tmp_path_factory.mktemp("demo"))
    published = Published(folder, f"sqlite:///{folder / 'sparenorms.db'}")
    settings = load_settings(published.inbox / "sparenorms.toml")
    frames = {name: getattr(published, f"current_{name}") for name in PUBLISHED}
    earlier = frames["norms"].copy()
    earlier["per_100_machines_year"] *= np.random.default_rng(1).uniform(0.7, 1.3, len(earlier))
    publish(published.engine, {"norms": earlier}, as_of=date(2025, 6, 30))
    publish(published.engine, frames, as_of=date(2025, 12, 31), settings_json=figure_settings(settings))
    backtest(published.engine, settings, 1, reset_months=12)
    published.report = folder / "report"
    write_report(published.engine, published.report)
    return published
