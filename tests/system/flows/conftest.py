import httpx
import pytest

from flows.runtime.server import Server
from tests.system.servers import wait_until


class Api:
    """A Prefect server, read over HTTP, so that the tests' own process never imports Prefect."""

    def __init__(self, url, login):
        self.url = url
        self.env = {"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": login}
        self._auth = tuple(login.split(":"))

    def post(self, path, body):
        """503 means that the server's own database is busy. Prefect's client also asks again."""

        def answer():
            found = httpx.post(f"{self.url}/{path}", json=body, auth=self._auth, timeout=120)
            return None if found.status_code == 503 else found

        return wait_until(answer).raise_for_status().json()

    def find(self, kind, **filters):
        return self.post(f"{kind}/filter", filters)


@pytest.fixture(scope="session")
def api_at():
    return Api


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("prefect"), "me:l0gin", schedules=True) as server:
        yield Api(server.api_url, "me:l0gin")
