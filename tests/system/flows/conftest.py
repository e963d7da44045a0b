import httpx
import pytest

from flows.runtime.server import Server


class Api:
    """A Prefect server, read over HTTP, so that the tests' own process never imports Prefect."""

    def __init__(self, url):
        self.url = url
        self.env = {"PREFECT_API_URL": url}

    def find(self, kind, **filters):
        return httpx.post(f"{self.url}/{kind}/filter", json=filters, timeout=120).raise_for_status().json()


@pytest.fixture(scope="session")
def api_at():
    return Api


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("prefect"), schedules=True) as server:
        yield Api(server.api_url)
