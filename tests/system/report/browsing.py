"""Reading a report in headless Chromium, as a user would."""

import re
from urllib.parse import urlencode

import pytest

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
SECTIONS = (
    "overview",
    "orders",
    "stock",
    "demand",
    "norms",
    "changes",
    "dealers",
    "models",
    "backtest",
    "data",
    "guide",
)

_ROWS = """table => {
  const names = [...table.tHead.querySelectorAll("th")].map(th => (th.querySelector("button") ?? th).firstChild.data);
  return [...table.tBodies[0].rows].map(row => Object.fromEntries(names.map((n, i) => [n, row.cells[i]?.innerText])));
}"""


class Reader:
    """One tab. ``faults`` collects console errors and requests that leave the report's folder, which are blocked."""

    def __init__(self, browser, base, width):
        self.base, self.faults, self.requested, self.visits = base, [], [], 0
        self.page = browser.new_page(viewport={"width": width, "height": 900})
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.faults.append("a script in a name ran"), dialog.dismiss()))
        self.page.on("request", lambda request: self.requested.append(request.url))
        self.page.route(lambda url: not url.startswith(base), self._refuse)

    def _refuse(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def open(self, name, /, **query):
        self.page.evaluate("() => document.querySelector('main')?.setAttribute('aria-busy', true)")
        self.visits += 1  # Makes each address new, so that the page is drawn again.
        self.page.goto(f"{self.base}/index.html#{name}?{urlencode(query | {'visit': self.visits})}")
        return self.settled()

    def settled(self):
        self.page.wait_for_function("() => !document.querySelector('[aria-busy]')")
        return self

    @property
    def text(self):
        return self.page.locator("main").inner_text()

    def tile(self, title):
        """Return the words of a tile, from its figure on."""
        tile = self.page.locator(".tile", has=self.page.locator("h2", has_text=title))
        return tile.inner_text().split("\n", 1)[1].strip()

    def tile_titles(self):
        return self.page.locator(".tile h2").all_inner_texts()

    def table(self, label):
        return self.page.get_by_role("table", name=label, exact=True).first

    def rows(self, label):
        return self.table(label).evaluate(_ROWS)

    def all_rows(self, label):
        rows = self.rows(label)
        forward = self.table(label).locator("xpath=../..").get_by_role("button", name="Next", exact=True)
        while forward.count() and forward.get_attribute("aria-disabled") == "false":
            forward.dispatch_event("click")
            rows += self.rows(label)
        return rows

    def traces(self, label):
        return self.page.get_by_role("img", name=label).evaluate("plot => plot.data")

    def check(self):
        """Assert what must hold on every page, also with everything unfolded."""
        self.page.evaluate("() => document.querySelectorAll('details').forEach(details => details.open = true)")
        self.page.wait_for_function("() => [...document.querySelectorAll('details')].every(d => d.children[1])")
        assert not self.faults
        assert not re.search(r"undefined|NaN|\bnull\b|Infinity|\[object|no such page", self.text), self.page.url
        wide = "() => [document.documentElement, ...document.querySelectorAll('.scroller')]"
        assert not self.page.evaluate(f"{wide}.some(box => box.scrollWidth > box.clientWidth + 1)"), self.page.url


def figures(text):
    """Return the numbers in a text, each as a value that equals whatever rounds to it."""
    found = re.findall(r"−?\d[\d,]*(?:\.\d+)?", text)
    return [
        pytest.approx(float(f.replace(",", "").replace("−", "-")), abs=0.5001 / 10 ** len(f.partition(".")[2]))
        for f in found
    ]
